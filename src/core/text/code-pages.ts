import { analyse } from 'chardet';
import iconv from 'iconv-lite';
import { FiligreeError } from '../errors';

/** Each code page, with the names under which chardet reports it or a subset of it. */
const CODE_PAGES: Readonly<Record<string, readonly string[]>> = {
  'windows-1252': ['ISO-8859-1'],
  'windows-1250': ['ISO-8859-2'],
  'iso-8859-2': ['windows-1250'],
  'windows-1251': [],
  'koi8-r': [],
  'iso-8859-5': [],
  cp866: [],
  'windows-1253': ['ISO-8859-7'],
  'iso-8859-7': ['windows-1253'],
  'windows-1254': ['ISO-8859-9'],
  'windows-1255': ['ISO-8859-8'],
  'windows-1256': [],
  'windows-1257': [],
  'windows-874': [],
  macintosh: [],
  cp850: [],
  shift_jis: [],
  'euc-jp': [],
  gb18030: [],
  big5: [],
  'euc-kr': [],
};

const LETTER = String.raw`[\p{sc=Latin}\p{sc=Cyrillic}\p{sc=Greek}]`;
/** Marks that stand between or next to letters in real writing. */
const PROSE_MARK = String.raw`\0-\x7f\p{L}\p{M}\s\xad‘’‚“”„«»–—…·¿¡®™°²³€、。，：；！？（）「」`;

/** What a wrong code page produces and writers do not. */
const ODDITIES = new RegExp(
  [
    String.raw`[\x80-\x9f\ufffd\p{Co}\uff61-\uff9f]`,
    String.raw`(?<=\p{Ll})[^\0-\x7f\P{Lu}]|(?<=[^\0-\x7f\P{Ll}])\p{Lu}`,
    String.raw`(?<=\p{L})[^${PROSE_MARK}]|[^${PROSE_MARK}](?=\p{L})`,
    String.raw`(?<=${LETTER})[‚“”„«»®™°¿¡€](?=${LETTER})`,
    String.raw`(?<=[A-Za-z])[^\p{sc=Latin}\P{L}]|[^\p{sc=Latin}\P{L}](?=[a-z])`,
    String.raw`(?<=[^\0-\x7f\P{sc=Latin}]{3})[^\0-\x7f\P{sc=Latin}]`,
  ].join('|'),
  'gu',
);

const SAMPLE_BYTES = 32_768;
/** How far ahead chardet's favourite must be of a code page that reads differently. */
const CLEAR_LEAD = 1.25;
const MIN_CONFIDENCE = 15;

/**
 * Rules out the code pages that give nonsense, then lets chardet's language statistics choose among the rest.
 * A wrong guess would change words and lose evidence unnoticed, so a close call is refused.
 */
export function guessCodePage(bytes: Buffer, source: string): string {
  const sample = sampleOf(bytes);
  const confidences = new Map(analyse(sample).map(({ name, confidence }) => [name.toLowerCase(), confidence]));
  const readings = Object.entries(CODE_PAGES).map(([name, aliases]) => {
    const text = iconv.decode(sample, name);
    const confidence = Math.max(...[name, ...aliases].map((each) => confidences.get(each.toLowerCase()) ?? 0));
    return { name, text, confidence, oddities: text.match(ODDITIES)?.length ?? 0 };
  });
  const fewest = Math.min(...readings.map(({ oddities }) => oddities));
  const highBytes = sample.filter((byte) => byte > 0x7f).length;
  if (fewest > 2 + highBytes / 4 && highBytes > sample.length / 4) {
    throw new FiligreeError(
      'binary',
      `${source} is not text in any known encoding. If it is, name one with --encoding.`,
    );
  }
  const [best, ...others] = readings
    .filter(({ oddities }) => oddities <= fewest + highBytes / 100)
    .sort((a, b) => b.confidence - a.confidence || a.oddities - b.oddities);
  const rival = others.find(({ text, oddities, confidence }) => {
    const losesTie = confidence === best.confidence && oddities > best.oddities;
    return !losesTie && wordsOf(text) !== wordsOf(best.text);
  });
  if (!rival || best.confidence >= Math.max(MIN_CONFIDENCE, CLEAR_LEAD * rival.confidence)) return best.name;
  throw new FiligreeError(
    'ambiguous-encoding',
    `${source} is not UTF-8, and could be ${best.name} or ${rival.name}. Name it with --encoding, or save it as UTF-8.`,
  );
}

/** Readings that differ only in accents or punctuation are equally good. */
function wordsOf(text: string): string {
  return text
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .replace(/[^\p{L}\p{N}]+/gu, ' ');
}

/** Starts a little before the first byte that needs a code page, and ends between two characters if it can. */
function sampleOf(bytes: Buffer): Buffer {
  const start = Math.max(0, bytes.findIndex((byte) => byte > 0x7f) - SAMPLE_BYTES / 8);
  const sample = bytes.subarray(start, start + SAMPLE_BYTES);
  return start + SAMPLE_BYTES >= bytes.length
    ? sample
    : sample.subarray(0, sample.findLastIndex((byte) => byte < 0x30) + 1 || undefined);
}
