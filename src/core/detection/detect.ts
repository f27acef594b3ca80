import { FiligreeError } from '../errors';
import type { Evidence } from '../evidence';
import { fingerprintOf, type Key, noKeyError } from '../keys';
import { schemeNamed } from '../schemes';
import { Subject } from '../schemes/scheme';
import { checkTextSize } from '../text/limits';
import { offsetsOf } from './boundaries';
import { keepFreeChoices } from './free-choices';
import { trGofLogP } from './goodness-of-fit';
import { isThin, placeStretches } from './placement';
import { DEFAULT_ALPHA, type KeyResult, type Passage, type Report, type TestName } from './report';
import { findStretches } from './stretches';
import { strongest, WindowScan } from './windows';

export interface DetectOptions {
  /** The chance of a false "marked" that is accepted for one document. */
  readonly alpha?: number;
  readonly test?: TestName;
  /** From `findFreeChoices`, for a Deep Check. */
  readonly freeChoices?: Uint8Array;
}

/** With fewer distinct scores even marked text is usually missed, so finding nothing says nothing. */
export const MIN_SCORED = 25;

export function detect(text: string, keys: readonly Key[], options: DetectOptions = {}): Report {
  return examine(new Subject(text), keys, options).report;
}

export interface Examination {
  readonly report: Report;
  readonly strongestEvidence: Evidence;
}

export function examine(subject: Subject, keys: readonly Key[], options: DetectOptions): Examination {
  const { alpha = DEFAULT_ALPHA, test = 'scan', freeChoices } = options;
  checkAlpha(alpha);
  checkTextSize(subject.text.length, 'The text');

  const trials: Trial[] = [];
  let tooShort = true;
  // Only one key's evidence is kept, so that memory does not grow with the number of keys.
  let best: { trial: Trial; evidence: Evidence } | undefined;
  for (const key of keys) {
    const read = readEvidence(key, subject);
    const evidence = freeChoices ? keepFreeChoices(read, freeChoices) : read;
    tooShort &&= read.scores.length < MIN_SCORED;
    const trial = tryKey(key, subject.text, evidence, { alpha, test }, keys.length);
    trials.push(trial);
    if (!best || trial.log10P < best.trial.log10P) best = { trial, evidence };
  }
  if (!best) throw noKeyError();

  const { log10P, result } = best.trial;
  const marked = log10P <= Math.log10(alpha);
  const report: Report = {
    verdict: marked ? 'marked' : tooShort ? 'too-short' : 'not-found',
    log10P: Math.min(0, log10P),
    alpha,
    test,
    deep: freeChoices !== undefined,
    ...(marked && { key: result.name, fingerprint: result.fingerprint }),
    keys: trials.map((trial) => trial.result),
    passages: trials.flatMap(({ passages }) => passages).sort((a, b) => a.start - b.start),
  };
  return { report, strongestEvidence: best.evidence };
}

export function checkAlpha(alpha: number): void {
  if (alpha > 0 && alpha < 1) return;
  throw new FiligreeError('bad-setting', 'Alpha must be a number above 0 and below 1, such as 0.0001.');
}

export function readEvidence(key: Key, subject: Subject): Evidence {
  return schemeNamed(key.scheme).read(key.params, subject);
}

interface Trial {
  readonly result: KeyResult;
  readonly log10P: number;
  readonly passages: readonly Passage[];
}

function tryKey(
  key: Key,
  text: string,
  evidence: Evidence,
  options: Pick<Report, 'alpha' | 'test'>,
  keyCount: number,
): Trial {
  const { name, scheme } = key;
  const fingerprint = fingerprintOf(key);
  const logAlpha = Math.log(options.alpha / keyCount);
  const corrected = (logP: number): number => (logP + Math.log(keyCount)) / Math.LN10;

  const scan = new WindowScan(evidence);
  const peaks = scan.peaks(scan.all);
  const logP = options.test === 'tr-gof' ? trGofLogP(evidence) : (strongest(peaks)?.logP ?? 0);
  const stretches = logP <= logAlpha ? findStretches(evidence, scan, peaks, logAlpha) : [];
  const passages = placeStretches(text, evidence, stretches, logAlpha).map((placed): Passage => {
    const [start, end] = offsetsOf(placed, evidence.positions, text);
    const words = placed.to - placed.from;
    return {
      start,
      end,
      key: name,
      fingerprint,
      words,
      thin: isThin(placed, evidence),
      log10P: corrected(placed.logP),
    };
  });

  const scored = evidence.scores.length;
  const wholeText = evidence.distribution.logTail(scored, scan.sum(scan.all)) / Math.LN10;
  return {
    result: { name, scheme, fingerprint, scored, log10P: wholeText, native: {} },
    log10P: corrected(logP),
    passages,
  };
}
