// How results are put in words, in one place: no result may ever say "human" or "not AI".
import type { Readable } from '../text/document';
import { inertLine } from '../text/escapes';
import {
  coveredBy,
  type KeyResult,
  type Native,
  type Passage,
  type Report,
  type Verdict,
  type ViewName,
} from './report';
import type { WordEvidence } from './word-evidence';

export const VERDICT_WORDS: Readonly<Record<Verdict, string>> = {
  marked: 'Marked',
  'not-found': 'No mark found for these keys',
  'too-short': 'Too short to tell',
};

/** A file is never called short, or free of marks, when a part of it was not seen. */
export function verdictInWords(verdict: Verdict, unread: Readable['unread']): string {
  return unread && verdict !== 'marked' ? 'No mark found in the part that could be read' : VERDICT_WORDS[verdict];
}

/** A sentence for each thing that was repaired or could not be read. */
export function describeReading({ repairedFrom, unread = [] }: Pick<Readable, 'repairedFrom' | 'unread'>): string[] {
  const repair = `Its letters were garbled by a program that read them as ${repairedFrom}, and were repaired for this check.`;
  return [...(repairedFrom ? [repair] : []), ...unread.map(inertLine)];
}

export const MESSAGE_FOUND = 'Hidden message found';
export const ONLY_A_MESSAGE: Readonly<Record<Exclude<Verdict, 'marked'>, string>> = {
  'not-found': 'The wording itself shows no mark for these keys.',
  'too-short': 'The text is too short to tell whether its wording is marked too.',
};

const POOLED = 'Those are its odds together with the text around it. Alone, it would not be enough.';
const THIN = 'The evidence is thin here: the passage may be edited, predictable, or partly unmarked text.';
const SCATTERED = 'The evidence is spread through the text, and no single passage stands out.';

const LARGE_NUMBERS = [
  [21, 'billion trillion'],
  [18, 'million trillion'],
  [12, 'trillion'],
  [9, 'billion'],
  [6, 'million'],
] as const;
/** Past this, a larger number tells a reader nothing more. */
const LARGEST = { exponent: 24, words: 'a trillion trillion' };

/** 1/p, such as "10 billion". It rounds towards the weaker claim. */
function reciprocalInWords(log10P: number): string {
  const exponent = Math.floor(-log10P + 1e-9);
  if (exponent >= LARGEST.exponent) return LARGEST.words;
  const [power, name] = LARGE_NUMBERS.find(([least]) => exponent >= least) ?? [0, ''];
  const count = Math.floor(10 ** (-log10P - exponent) + 1e-9) * 10 ** (exponent - power);
  return `${count === 1 && name ? 'a' : withCommas(count)} ${name}`.trim();
}

/** Such as "about once in 10 billion". */
export function onceIn(log10P: number): string {
  return `${-log10P > LARGEST.exponent ? 'less than' : 'about'} once in ${reciprocalInWords(log10P)}`;
}

export function oddsInWords(log10P: number): string {
  return `Chance would do this ${log10P > Math.log10(0.5) ? 'in most' : onceIn(log10P)} documents.`;
}

/** Such as "2 passages, 60% of the text". */
export function describeExtent(
  { passages, markedShare }: Report,
  textLength: number,
  whole: string = 'the text',
): string {
  if (passages.length === 0) return `Spread through ${whole}`;
  const percent = 100 * Math.min(1, markedShare ?? coveredBy(passages) / textLength);
  return `${plural(passages.length, 'passage')}, ${percent < 1 ? 'under 1' : Math.round(percent)}% of ${whole}`;
}

/** Why a key's own figure for the whole text can differ from the verdict's, where the two seem to disagree. */
export function reconcile({ verdict, log10P, alpha, keys, fingerprint }: Report): string | undefined {
  const own = keys.find((key) => key.fingerprint === fingerprint);
  if (verdict === 'marked') {
    if (!own || Math.abs(own.log10P - log10P) < 0.05) return undefined;
    if (own.log10P > log10P)
      return 'The verdict rests on the strongest part of the text. The figure for the whole text is weaker, since unmarked words dilute it.';
  } else if (keys.every((key) => key.log10P > Math.max(Math.log10(alpha), -2))) return undefined;
  return 'A figure here looks stronger than the verdict because it is for one test alone. The verdict allows for every key and every part of the text that was tried, each of which gives chance another go.';
}

export function listOf(items: readonly string[]): string {
  return new Intl.ListFormat('en').format(items);
}

/** Such as "3.2e-15". Works far below the smallest double. */
export function formatP(log10P: number): string {
  if (log10P > -3) return String(Number((10 ** log10P).toPrecision(2)));
  const exponent = Math.floor(log10P);
  const mantissa = (10 ** (log10P - exponent)).toFixed(1);
  return mantissa === '10.0' ? `1.0e${exponent + 1}` : `${mantissa}e${exponent}`;
}

/** Such as "12,500". `toLocaleString` would load its tables first, which takes as long as checking a page. */
export function withCommas(count: number): string {
  return Number.isSafeInteger(count) ? String(count).replace(/\B(?=(\d{3})+$)/g, ',') : count.toLocaleString('en');
}

export function plural(count: number, noun: string): string {
  return `${withCommas(count)} ${noun}${count === 1 ? '' : 's'}`;
}

/** A few sentences on what the verdict rests on. */
export function explain(report: Report): string {
  switch (report.verdict) {
    case 'marked':
      return [
        oddsInWords(report.log10P),
        ...describeTags(report),
        ...(report.passages.length === 0 ? [SCATTERED] : []),
        ...(report.keys.some((key) => key.public && key.fingerprint === report.fingerprint) ? [PUBLIC_KEY_CAVEAT] : []),
      ].join(' ');
    case 'not-found':
      return 'This does not say who wrote the text. It may carry another mark, or have been reworded.';
    case 'too-short':
      return 'A mark usually needs 50 words or more to show. Repeated phrases count once.';
  }
}

function describeTags({ tag, tags }: Report): string[] {
  const quoted = (name: string): string => `"${name}"`;
  if (tags)
    return [`Several tags fit (${tags.map(quoted).join(', ')}), so the text was put together from several sources.`];
  return tag === undefined ? [] : [`The tag is ${quoted(tag)}.`];
}

export function explainPassage({ log10P, pooledLog10P, thin, pieces, public: isPublic }: Passage): string {
  return [
    oddsInWords(pooledLog10P ?? log10P),
    pooledLog10P !== undefined && POOLED,
    pooledLog10P === undefined &&
      pieces &&
      `Those are the odds of ${pieces} pieces together, between which old lines stand.`,
    thin && THIN,
    isPublic && PUBLIC_KEY_CAVEAT,
  ]
    .filter(Boolean)
    .join(' ');
}

/** Such as "p = 3.1e-10". */
export function formatPassageP({ log10P, pooledLog10P }: Pick<Passage, 'log10P' | 'pooledLog10P'>): string {
  return pooledLog10P === undefined
    ? `p = ${formatP(log10P)}`
    : `p = ${formatP(pooledLog10P)} together with the text around it`;
}

export function describeWordEvidence({ shade, chance }: WordEvidence): string {
  const finding =
    shade === 'red'
      ? 'A red token: the key does not favour it here.'
      : shade === 'green'
        ? `A green token: the key favours it here. So are ${Math.round(100 * chance)}% of unmarked tokens.`
        : `An unmarked word scores this high ${onceIn(Math.log10(chance))}.`;
  return `${finding} No single word proves anything.`;
}

export function lengthOf({ words, unit, thin }: Pick<Passage, 'words' | 'unit' | 'thin'>): string {
  return plural(words, unit) + (thin ? ', thinly marked' : '');
}

export const PUBLIC_KEY_CAVEAT = 'This key is public, so anyone can forge its mark.';

const VIEW_WORDS: Readonly<Record<ViewName, string>> = {
  text: 'the text',
  unwrapped: 'the text with its lines joined',
  straightened: 'the text with its lines joined and its quotes straight',
  source: 'the source as it is',
};

/** Such as "gamma 0.5; CUDA, vocabulary 50272 (1 of 3 variants tried)". */
export function describeSettings({ settings, variant, variantsTried, view, viewsTried }: KeyResult): string {
  const given = Object.entries(settings).map(([name, value]) => `${name} ${value}`);
  const tried = variantsTried.length > 1 ? ` (1 of ${variantsTried.length} variants tried)` : '';
  const form = view ? `; read from ${VIEW_WORDS[view]} (1 of ${viewsTried?.length} forms tried)` : '';
  return given.join(', ') + (variant ? `; ${variant}${tried}` : '') + form;
}

/** The other system's figures as names and values, with nested names joined by dots. */
export function listFigures(native: Native, prefix: string = ''): [string, string][] {
  return Object.entries(native).flatMap(([name, value]): [string, string][] => {
    if (typeof value === 'object') return listFigures((value ?? {}) as Native, `${prefix}${name}.`);
    const isFraction = typeof value === 'number' && !Number.isInteger(value);
    return [[prefix + name, isFraction ? value.toPrecision(4) : JSON.stringify(value)]];
  });
}

/** Why freshly generated text will not be detected, if it will not. */
export function weakMarkWarning(greedy: boolean, report: Report, couldBeStrong: boolean = false): string | undefined {
  const other = couldBeStrong ? ' Or set the strength to strong.' : '';
  if (greedy)
    return `This text carries no mark: temperature 0 or top-k 1 leaves the model no choice. Raise them to mark text.${other}`;
  if (report.verdict === 'marked') return undefined;
  return `This text is too short or too predictable to be detected by itself. Write more, or raise the temperature.${other}`;
}
