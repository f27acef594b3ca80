// The key's pick among a text's wordings: as few changes as will reach the target.
import { check } from '../check/check';
import { openText } from '../check/open-document';
import type { Report, Span } from '../core/detection/report';
import type { Key } from '../core/keys/key';
import { startScore } from '../core/keys/variants';
import type { RunningScore } from '../core/schemes/scheme';
import { sum } from '../core/stats/sum';
import type { MappedText } from '../core/text/mapped-text';
import { readSource } from '../formats/read';
import { applyChanges, type Change, type Changed, type Choice } from './choices';
import { requireMarkable, requireValidTarget, requireFewWordings } from './limits';
import { findProse, type ProseSource } from './prose/find-prose';
import { type Screened, screenChoices } from './rules/screen';

export interface PickRequest extends ProseSource {
  /** As they were offered. Those that break a rule are struck out here, so that no way in can pass the rules by. */
  readonly choices: readonly Choice[];
  readonly key: Key;
  /** The p-value to reach. */
  readonly target: number;
  /** For the verdict. */
  readonly alpha?: number;
  /** The evidence that each change must add, even if the target is then missed. */
  readonly leastPrice?: number;
  /** Changes that the user has seen already, which are kept where they help. */
  readonly reviewed?: readonly Change[];
}

interface Outcome extends Changed {
  readonly changes: readonly Change[];
  /** What the detector gives for `text`. */
  readonly report: Report;
  readonly reachedTarget: boolean;
}

export interface Picked extends Outcome, Screened {
  /** Where the original could change. */
  readonly prose: readonly Span[];
}

/** No change gains this much but by a freak. */
const HIGHEST_PRICE = 12;
const HALVINGS = 10;
/** With no price at all, a change that gains nothing would be as good as none. */
const LOWEST_PRICE = 0.05;
/** Far more than neighbouring choices usually leave, so only a text that is all choices feels it. */
const MAX_PATHS = 48;
/** Each wording is tried after each path. A text with many needs no perfect pick, so it keeps fewer paths. */
const MAX_TRIALS = 20_000;
const MIN_PATHS = 3;

/** If no pick reaches the target, this is the one that comes nearest. */
export async function pickWordings(request: PickRequest, signal?: AbortSignal): Promise<Picked> {
  requireValidTarget(request.target);
  requireMarkable(request.text.length, 'The text');
  requireFewWordings(countWordings(request.choices));
  const prose = await findProse(request);
  const screened = await screenChoices(request.text, request.choices, prose);
  return { ...(await pickAmong({ ...request, choices: screened.choices }, signal)), ...screened, prose };
}

export function countWordings(choices: readonly Choice[]): number {
  return sum(choices.map(({ others }) => others.length));
}

async function pickAmong(request: PickRequest, signal: AbortSignal | undefined): Promise<Outcome> {
  const { text, key, target, alpha } = request;
  const start = startScore(key, { before: '', after: '' });
  const judge = async (changes: readonly Change[]): Promise<Outcome> => {
    await new Promise(setImmediate);
    signal?.throwIfAborted();
    const changed = applyChanges(text, changes);
    const document = await openText({ ...request, text: changed.text });
    const report = await check(document, { keys: [key], options: { alpha } });
    return { ...changed, changes, report, reachedTarget: report.log10P <= Math.log10(target) };
  };
  let best = await judge([]);
  if (best.reachedTarget || request.choices.length === 0) return best;

  const { readable } = await readSource(request);
  const reviewed = new Set(request.reviewed?.map(nameOf));
  const tryPrice = async (price: number): Promise<boolean> => {
    const priceOf = (change: Change): number => (reviewed.has(nameOf(change)) ? LOWEST_PRICE : price);
    const picked = await judge(bestChanges(readable, text.length, request.choices, start, priceOf));
    if (isBetter(picked, best)) best = picked;
    return picked.reachedTarget;
  };
  for (let [low, high, left] = [request.leastPrice ?? LOWEST_PRICE, HIGHEST_PRICE, HALVINGS]; left > 0; left--) {
    const price = (low + high) / 2;
    if (await tryPrice(price)) low = price;
    else high = price;
  }
  return best;
}

function nameOf({ start, end, text }: Change): string {
  return `${start} ${end} ${text}`;
}

function isBetter(a: Outcome, b: Outcome): boolean {
  if (a.reachedTarget !== b.reachedTarget) return a.reachedTarget;
  const fewer = b.changes.length - a.changes.length;
  return a.reachedTarget && fewer !== 0 ? fewer > 0 : a.report.log10P < b.report.log10P;
}

interface Path {
  readonly score: RunningScore;
  readonly paid: number;
  readonly change?: Change;
  /** The path as it was before that change. */
  readonly earlier?: Path;
}

/**
 * Viterbi's algorithm: the changes with the highest gain less their prices. Of the paths that reach one place with
 * the same last words, only the best goes on. It scores what a person reads, so markup does not come between words.
 */
export function bestChanges(
  readable: MappedText,
  length: number,
  choices: readonly Choice[],
  start: RunningScore,
  priceOf: (change: Change) => number,
): Change[] {
  const startingAt = new Map<number, Choice[]>();
  for (const choice of choices.toSorted((a, b) => a.end - b.end))
    startingAt.set(choice.start, [...(startingAt.get(choice.start) ?? []), choice]);
  const stops = [...new Set([0, length, ...choices.flatMap(({ start, end }) => [start, end])])].sort((a, b) => a - b);
  const arrivals = new Map<number, Path[]>(stops.map((stop) => [stop, stop === 0 ? [{ score: start, paid: 0 }] : []]));
  const offsetOf = (stop: number): number => readable.fromSource({ start: stop, end: length }).start;

  const width = Math.max(MIN_PATHS, Math.min(MAX_PATHS, MAX_TRIALS / countWordings(choices)));
  const bestOf = (all: readonly Path[]): Path[] => bestPaths(all, width);

  let paths: Path[] = [];
  stops.forEach((stop, at) => {
    paths = bestOf(arrivals.get(stop) ?? []);
    arrivals.delete(stop);
    for (const { end, others } of startingAt.get(stop) ?? []) {
      const changed = others.flatMap((text) => {
        const change = { start: stop, end, text };
        const price = priceOf(change);
        return paths.map((path): Path => ({
          score: path.score.followedBy(text),
          paid: path.paid + price,
          change,
          earlier: path,
        }));
      });
      if (end === stop) paths = bestOf([...paths, ...changed]);
      else arrivals.get(end)?.push(...bestOf(changed));
    }
    if (stop === length) return;
    const kept = readable.text.slice(offsetOf(stop), offsetOf(stops[at + 1]));
    arrivals.get(stops[at + 1])?.push(...paths.map((path) => ({ ...path, score: path.score.followedBy(kept) })));
  });

  const changes: Change[] = [];
  for (let path = paths.at(0); path?.change; path = path.earlier) changes.push(path.change);
  return changes.reverse();
}

/** Best first. */
function bestPaths(paths: readonly Path[], width: number): Path[] {
  const byEnding = new Map<string, Path>();
  for (const path of paths.toSorted((a, b) => b.score.gain - b.paid - (a.score.gain - a.paid))) {
    const { ending } = path.score;
    if (!byEnding.has(ending) && byEnding.size < width) byEnding.set(ending, path);
  }
  return [...byEnding.values()];
}
