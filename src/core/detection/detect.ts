import { FiligreeError } from '../errors';
import type { Evidence } from '../evidence';
import { noKeyError } from '../keys/key';
import type { ReadyKey } from '../keys/variants';
import { Subject } from '../schemes/scheme';
import { requireTextSize } from '../limits';
import type { FreeChoices } from './free-choices';
import { checkKey, type HeldEvidence, type KeyCheck } from './key-check';
import { coveredBy, DEFAULT_ALPHA, type Passage, type Report, type TestName } from './report';
import { candidatesOf, countTries } from './tag-search';
import { Views } from './views';
import { testNamed } from './whole-text-tests';

export interface DetectOptions {
  /** The chance of a false "marked" that is accepted for one document. */
  readonly alpha?: number;
  readonly test?: TestName;
  /** Each key that takes tags is also tried with each of these, which are as `normalTags` gives them. */
  readonly tags?: readonly string[];
  /** For a Deep Check. */
  readonly freeChoices?: FreeChoices;
}

/** With fewer distinct scores even marked text is usually missed, so finding nothing says nothing. */
export const MIN_SCORED = 25;

export function detect(text: string, keys: readonly ReadyKey[], options: DetectOptions = {}): Report {
  return examine(new Subject(text), keys, options).report;
}

export interface Examination {
  readonly report: Report;
  /** With the offsets of the source. */
  readonly strongestEvidence: () => Evidence;
}

/** A bare subject is read only as it is. `onPassages` sees the evidence of each key that has passages, and must not keep it. */
export function examine(
  document: Views | Subject,
  keys: readonly ReadyKey[],
  options: DetectOptions,
  onPassages?: (passages: readonly Passage[], evidence: Evidence) => void,
): Examination {
  const { alpha = DEFAULT_ALPHA, freeChoices, tags = [] } = options;
  const test = testNamed(options.test ?? 'scan');
  requireValidAlpha(alpha);
  const views = document instanceof Views ? document : new Views(document);
  requireTextSize(views.sourceText.length, 'The text');

  const checks: KeyCheck[] = [];
  let tooShort = true;
  // Only one key's evidence is kept, so that memory does not grow with the number of keys.
  let best: (KeyCheck & HeldEvidence) | undefined;
  const [keyCount, isFound] = [countTries(keys, tags), (log10P: number): boolean => log10P <= Math.log10(alpha)];
  for (const { key, tag } of candidatesOf(keys, views, { tags, test, freeChoices })) {
    const tried = checkKey(key, views, { alpha, test, freeChoices, keyCount, tag });
    const { result, log10P, passages, readable } = tried;
    tooShort &&= readable < MIN_SCORED;
    if (tag === undefined || isFound(log10P)) checks.push({ result, log10P, passages, readable });
    if (passages.length > 0) onPassages?.(passages, tried.evidence());
    const isBest = !best || log10P < best.log10P;
    (isBest ? best : tried)?.discard();
    if (isBest) best = tried;
  }
  if (!best) throw noKeyError();

  const { log10P, result } = best;
  const marked = isFound(log10P);
  const found = checks.toSorted((a, b) => a.log10P - b.log10P).flatMap((check) => check.result.tag ?? []);
  const passages = checks.flatMap((check) => check.passages).sort((a, b) => a.start - b.start);
  const report: Report = {
    verdict: marked ? 'marked' : tooShort ? 'too-short' : 'not-found',
    log10P: Math.min(0, log10P),
    alpha,
    test,
    deep: freeChoices !== undefined,
    ...(marked && { key: result.name, fingerprint: result.fingerprint }),
    ...(marked && result.tag !== undefined && { tag: result.tag }),
    ...(found.length > 1 && { tags: found }),
    ...(tags.length > 0 && { tagsTried: tags.length }),
    keys: checks.map((check) => check.result),
    passages,
    ...markedShareOf(passages, views),
  };
  return { report, strongestEvidence: best.evidence };
}

function markedShareOf(passages: readonly Passage[], { text: { map } }: Views): Pick<Report, 'markedShare'> {
  if (map.isUnchanged || passages.length === 0 || passages.some(({ view }) => view === 'source')) return {};
  return { markedShare: coveredBy(passages.map((passage) => map.fromSource(passage))) / map.text.length };
}

export function requireValidAlpha(alpha: number): void {
  if (alpha > 0 && alpha < 1) return;
  throw new FiligreeError('bad-setting', 'Alpha must be a number above 0 and below 1, such as 0.0001.');
}
