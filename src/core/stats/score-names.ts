import { LRUCache } from 'lru-cache';
import { FiligreeError } from '../errors';
import { arsScore, difIndScore, difOptScore, difScore, indScore, logScore, optScore } from './pivotal-scores';
import type { Score } from './score';

interface Family {
  readonly create: (parameter: number) => Score;
  readonly parameter?: { readonly usual: number; readonly lowest: number; readonly highest: number };
}

const ONE_OVER_E = 1 / Math.E;
/** Under the lowest, the rounded scores would need a finer grid. */
const SHARE = { lowest: 0.001, highest: 0.999 };

const FAMILIES = new Map<string, Family>([
  ['ars', { create: arsScore }],
  ['log', { create: logScore }],
  ['ind', { create: indScore, parameter: { usual: ONE_OVER_E, ...SHARE } }],
  ['opt', { create: optScore, parameter: { usual: 0.01, ...SHARE } }],
  ['dif', { create: difScore }],
  ['dif-ind', { create: difIndScore, parameter: { usual: -0.1, lowest: -SHARE.highest, highest: -SHARE.lowest } }],
  ['dif-opt', { create: difOptScore, parameter: { usual: 0.01, lowest: SHARE.lowest, highest: 0.5 } }],
]);

export const SCORE_NAMES: readonly string[] = [...FAMILIES.keys()];

export interface NamedScore {
  /** As Li et al. would write it, such as "opt .01". */
  readonly name: string;
  readonly score: Score;
}

const created = new LRUCache<string, NamedScore>({ max: 32 });

/** Reads "opt .01", "opt:0.01", "opt=0.01", or "opt" for its usual parameter. */
export function scoreNamed(text: string): NamedScore {
  const named = created.get(text) ?? create(text);
  created.set(text, named);
  return named;
}

function create(text: string): NamedScore {
  const [name, ...given] = text.trim().split(/[ :=]+/);
  const family = FAMILIES.get(name);
  if (!family) refuse(`There is no test "${text}". Choose scan, tr-gof or one of ${SCORE_NAMES.join(', ')}.`);
  if (!family.parameter) {
    if (given.length > 0) refuse(`The ${name} test takes no parameter. Write just ${name}.`);
    return { name, score: family.create(0) };
  }
  const { usual, lowest, highest } = family.parameter;
  const value = given.length === 0 ? usual : readParameter(given.join(' '));
  if (!(value >= lowest && value <= highest)) {
    refuse(`The ${name} test takes a number from ${lowest} to ${highest}, as in ${name}:${writeParameter(usual)}.`);
  }
  return { name: `${name} ${writeParameter(value)}`, score: family.create(value) };
}

function readParameter(text: string): number {
  return text === '1/e' ? ONE_OVER_E : Number(text);
}

function writeParameter(value: number): string {
  return value === ONE_OVER_E ? '1/e' : String(value).replace('0.', '.');
}

function refuse(message: string): never {
  throw new FiligreeError('bad-setting', message);
}
