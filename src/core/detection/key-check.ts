import type { Evidence } from '../evidence';
import { fingerprintOf, isPublic } from '../keys/key';
import { requireReadsIds, type ReadyKey, variantsOf } from '../keys/variants';
import { schemeNamed } from '../schemes';
import type { Reading, Variant } from '../schemes/scheme';
import { countBelow, release } from '../typed-arrays';
import { offsetsOf } from './boundaries';
import { type FreeChoices, keepFreeChoices } from './free-choices';
import { findMarkedRanges } from './marked-ranges';
import { placeMarkedRanges } from './placement';
import type { Range, TestedRange } from './range';
import type { KeyResult, Passage, Span, TestName } from './report';
import { inSource, type View, type Views } from './views';
import { pivotalLogP, refuseDiscrete } from './whole-text-tests';
import { strongest, WindowScan } from './windows';

/** What one key finds in a text. */
export interface KeyCheck {
  readonly result: KeyResult;
  /** Corrected for every key, variant, view and window. */
  readonly log10P: number;
  readonly passages: readonly Passage[];
  /** How many distinct scores the text has, before a Deep Check leaves any out. */
  readonly readable: number;
}

export interface HeldEvidence {
  /** With the source's offsets. */
  readonly evidence: () => Evidence;
  /** Frees it, so that the next key can use its memory. */
  readonly discard: () => void;
}

export interface KeyCheckOptions {
  readonly alpha: number;
  readonly test: TestName;
  readonly freeChoices: FreeChoices | undefined;
  readonly keyCount: number;
  /** Present if the key is this tag's. */
  readonly tag?: string;
}

interface Tested {
  readonly view: View;
  readonly variant: Variant;
  readonly reading: Reading;
  readonly evidence: Evidence;
  readonly scan: WindowScan;
  readonly peaks: TestedRange[];
  /** The natural log of what a p-value is multiplied by, for the key's variants and views. */
  readonly logTries: number;
  /** Corrected by `logTries`. */
  readonly logP: number;
}

/** Short of this, the best variant or view is only the luckiest, and naming it would mislead. */
const SUGGESTIVE = 0.01;
/** Markup hides where paragraphs end, so the source places the passages only if it has this many times the evidence. */
const SOURCE_LEAD = 1.3;

/** The keys share alpha equally, and a key's variants and views share its part. */
export function checkKey(key: ReadyKey, views: Views, options: KeyCheckOptions): KeyCheck & HeldEvidence {
  if (views.text.subject.givenTokens) requireReadsIds(key);
  const scheme = schemeNamed(key.scheme);
  const variants = variantsOf(key);
  const logKeys = Math.log(options.keyCount);
  const logAlpha = Math.log(options.alpha) - logKeys;
  const logSuggestive = Math.max(logAlpha, Math.log(SUGGESTIVE));
  const better = (kept: Tested, next: Tested): Tested =>
    next.logP < kept.logP && next.logP <= logSuggestive ? next : kept;

  // What `map` returns changes its class once V8 has compiled the caller, which is then compiled again.
  const byView = Array.from(views.triedBy(scheme), ([view, share]) => {
    const test = (variant: Variant): Tested => testVariant(variant, view, Math.log(variants.length / share), options);
    return variants.slice(1).reduce((kept, variant) => better(kept, test(variant)), test(variants[0]));
  });
  const shown = byView.reduce(better);
  const { tag } = options;
  const identity = { fingerprint: fingerprintOf(key), ...(tag !== undefined && { tag }), public: isPublic(key) };
  const nameOf = ({ view }: Tested): Pick<Passage, 'view'> => (byView.length > 1 ? { view: view.name } : {});

  const passagesOf = (tested: Tested): Passage[] => {
    const { view, evidence, scan, peaks, logTries } = tested;
    const { text } = view.subject;
    const markedRanges = findMarkedRanges(evidence, scan, peaks, logAlpha - logTries);
    return placeMarkedRanges(text, evidence, markedRanges, logAlpha - logTries).map((placed): Passage => {
      const spanOf = (range: Range): Span => view.map.toSource(offsetsOf(range, evidence.positions, text));
      const { thin, logP: own, pooledLogP: pooled } = placed;
      const size = { words: placed.to - placed.from, unit: scheme.unit, thin };
      const cores = thin ? [] : placed.cores.map(spanOf);
      const corrected = (logP: number): number => Math.min(0, (logP + logTries + logKeys) / Math.LN10);
      const odds = { log10P: corrected(own), ...(pooled !== undefined && { pooledLog10P: corrected(pooled) }) };
      return { ...spanOf(placed), cores, key: key.name, ...identity, ...size, ...nameOf(tested), ...odds };
    });
  };
  // A page may hold marked prose, which shows in its text, and a marked script, which shows only in its source.
  const rankOf = ({ view, logP }: Tested): number => (view.name === 'source' ? logP / SOURCE_LEAD : logP);
  const found = byView.filter(({ logP }) => logP <= logAlpha).sort((a, b) => rankOf(a) - rankOf(b));
  const passages = found.length > 0 ? found.map(passagesOf).reduce(withSeparate) : [];

  const { view, variant, reading, evidence, scan, logTries, logP } = shown;
  const scored = evidence.scores.length;
  const wholeText = evidence.distribution.logTail(scored, scan.sum(scan.all)) + logTries;
  const result: KeyResult = {
    name: key.name,
    scheme: key.scheme,
    ...identity,
    scored,
    log10P: Math.min(0, wholeText / Math.LN10),
    greenList: evidence.distribution.values === 'binary',
    settings: scheme.settings(key.params),
    variantsTried: Array.from(variants, ({ label }) => label).filter(Boolean),
    ...(variant.label && { variant: variant.label }),
    ...(byView.length > 1 && { viewsTried: byView.map((each) => each.view.name) }),
    ...nameOf(shown),
    native: reading.native(),
  };
  return {
    result,
    log10P: (logP + logKeys) / Math.LN10,
    passages,
    readable: byView[0].reading.scores.length,
    evidence: () => inSource(evidence, view),
    discard: () => reading.ownsScores && release(reading.scores),
  };
}

function testVariant(variant: Variant, view: View, logTries: number, { test, freeChoices }: KeyCheckOptions): Tested {
  const reading = variant.read(view.subject);
  const evidence = freeChoices ? keepFreeChoices(reading, freeChoices[view.name]) : reading;
  const scan = new WindowScan(evidence);
  const peaks = scan.peaks(scan.all);
  const logP = test === 'scan' ? (strongest(peaks)?.logP ?? 0) : (pivotalLogP(test, evidence) ?? refuseDiscrete(test));
  return { view, variant, reading, evidence, scan, peaks, logTries, logP: logP + logTries };
}

/** Adds those of `others` that overlap none of `kept`. Both are in order. */
function withSeparate(kept: readonly Passage[], others: readonly Passage[]): Passage[] {
  const starts = Int32Array.from(kept, ({ start }) => start);
  const separate = others.filter(({ start, end }) => (kept[countBelow(starts, end) - 1]?.end ?? 0) <= start);
  return [...kept, ...separate].sort((a, b) => a.start - b.start);
}
