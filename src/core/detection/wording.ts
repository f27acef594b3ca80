// How results are put in words, in one place: no result may ever say "human" or "not AI".
import type { Native } from '../schemes/scheme';
import type { KeyResult, Passage, Report, Verdict } from './report';

export const VERDICT_WORDS: Readonly<Record<Verdict, string>> = {
  marked: 'Marked',
  'not-found': 'No mark found for these keys',
  'too-short': 'Too short to tell',
};

const THIN = 'The evidence is thin here: the passage may be edited, predictable, or partly unmarked text.';
const SCATTERED = 'The evidence is spread through the text, and no single passage stands out.';

/** Such as "once in 10^15 documents". It rounds towards the weaker claim. */
function onceIn(log10P: number): string {
  const exponent = Math.floor(-log10P + 1e-9);
  if (exponent >= 7) return `once in 10^${exponent} documents`;
  const documents = Math.floor(10 ** (-log10P - exponent) + 1e-9) * 10 ** exponent;
  return documents < 2 ? 'in most documents' : `once in ${documents.toLocaleString('en')} documents`;
}

export function oddsInWords(log10P: number): string {
  const often = onceIn(log10P);
  return `Chance would do this ${often.startsWith('once') ? 'about ' : ''}${often}.`;
}

/** Such as "3.2e-15". Works far below the smallest double. */
export function formatP(log10P: number): string {
  if (log10P > -3) return String(Number((10 ** log10P).toPrecision(2)));
  const exponent = Math.floor(log10P);
  const mantissa = (10 ** (log10P - exponent)).toFixed(1);
  return mantissa === '10.0' ? `1.0e${exponent + 1}` : `${mantissa}e${exponent}`;
}

export function plural(count: number, noun: string): string {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
}

/** A few sentences on what the verdict rests on. */
export function explain(report: Report): string {
  switch (report.verdict) {
    case 'marked':
      return [
        oddsInWords(report.log10P),
        ...(report.passages.length === 0 ? [SCATTERED] : []),
        ...(report.keys.some((key) => key.public && key.fingerprint === report.fingerprint) ? [PUBLIC_KEY_CAVEAT] : []),
      ].join(' ');
    case 'not-found':
      return 'This does not say who wrote the text. It may carry another mark, or have been reworded.';
    case 'too-short':
      return 'A mark usually needs 50 words or more to show. Repeated phrases count once.';
  }
}

export function explainPassage({ log10P, thin, public: isPublic }: Passage): string {
  return oddsInWords(log10P) + (thin ? ` ${THIN}` : '') + (isPublic ? ` ${PUBLIC_KEY_CAVEAT}` : '');
}

export function lengthOf({ words, unit, thin }: Pick<Passage, 'words' | 'unit' | 'thin'>): string {
  return plural(words, unit) + (thin ? ', thinly marked' : '');
}

export const PUBLIC_KEY_CAVEAT = 'This key is public, so anyone can forge its mark.';

/** Such as "gamma 0.5; CUDA, vocabulary 50272 (1 of 3 variants tried)". */
export function describeSettings({ settings, variant, variantsTried }: KeyResult): string {
  const given = Object.entries(settings).map(([name, value]) => `${name} ${value}`);
  const tried = variantsTried.length > 1 ? ` (1 of ${variantsTried.length} variants tried)` : '';
  return given.join(', ') + (variant ? `; ${variant}${tried}` : '');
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
export function weakMarkWarning(greedy: boolean, report: Report): string | undefined {
  if (greedy) {
    return 'This text carries no mark: temperature 0 or top-k 1 leaves the model no choice. Raise them to mark text.';
  }
  if (report.verdict === 'marked') return undefined;
  return 'This text is too short or too predictable to be detected by itself. Write more, or raise the temperature.';
}
