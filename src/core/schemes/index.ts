import { FiligreeError } from '../errors';
import { filigree1 } from './filigree1';
import type { Scheme } from './scheme';

const SCHEMES: readonly Scheme[] = [filigree1];

export const DEFAULT_SCHEME: string = filigree1.name;

export function schemeNamed(name: string): Scheme {
  const scheme = SCHEMES.find((candidate) => candidate.name === name);
  if (scheme) return scheme;
  const known = SCHEMES.map((candidate) => candidate.name).join(', ');
  throw new FiligreeError('bad-key', `This version has no scheme "${name.slice(0, 24)}". Use one of: ${known}.`);
}
