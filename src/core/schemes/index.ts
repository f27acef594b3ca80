import { FiligreeError } from '../errors';
import * as builtIn from './built-in';
import type { Scheme } from './scheme';

export const DEFAULT_SCHEME = 'filigree-1';

const BUILT_IN: Readonly<Record<string, Scheme>> = builtIn;

export const SCHEME_NAMES: readonly string[] = [...new Set([DEFAULT_SCHEME, ...Object.keys(BUILT_IN).sort()])];

/** Schemes that the lab has loaded from a user's module. No key file can name one before that. */
const loaded = new Map<string, Scheme>();

export function registerScheme(scheme: Scheme): void {
  loaded.set(scheme.name, scheme);
}

export function schemeNamed(name: string): Scheme {
  const scheme = SCHEME_NAMES.includes(name) ? BUILT_IN[name] : loaded.get(name);
  if (scheme) return scheme;
  const known = SCHEME_NAMES.join(', ');
  throw new FiligreeError('bad-key', `This version has no scheme "${name.slice(0, 24)}". Use one of: ${known}.`);
}
