// Repairs UTF-8 that some program once read as a code page, and saved again: "Ã©" for "é".
import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { type MappedText, replaceMapped } from '../core/text/mapped-text';
import { findSign, type SignMemory } from '../core/text/versions';

export interface Repair {
  readonly repaired: MappedText;
  readonly codePage: string;
}

/** Each code page with what its misreading is full of, which spares sound text a closer look. */
const SIGNS: readonly (readonly [codePage: string, sign: RegExp])[] = [
  ['windows-1252', /[Â-ð][\x80-\xbf\u0152-\u02dc\u2013-\u2122\ufffd]/g],
  ['windows-1251', /[РСГ][\x98\xa0-\xbbЂ-Џђ-џҐґ\u2013-\u2122]|в[ЂЃ]|[г-й][Ђ-Џђ-џ\u2013-\u2122]/g],
  ['windows-1250', /[ĂÄĹĐŃ][\x80-\xbb\u0104-\u02dd\u2013-\u2122]|â€/g],
  ['macintosh', /[√ƒ≈][^\0-\x7f]|‚[ÄÅ]|–[∞±≤≥¥µ∂∑∏π∫ªºΩæø]|„[ÄÅÇ]/g],
  ['cp437', /[├╨╤][^\0-\x7f─]|Γ[Çü]|π[Çüé]/g],
  ['cp850', /[├ðÐ][^\0-\x7f─]|Ô[Çü]/g],
  ['cp866', /[╨╤][\u2502-\u2593А-п]|тА/g],
];
/** These swallow bytes, so only a part of the text comes back. */
const LOSSY_SIGNS: typeof SIGNS = [
  ['gbk', /锛[屼屽屾岃岄]|銆[備傚傛傝]|鐨[勪勫勬]|鈥[檚檛橲淚]/g],
  ['shift_jis', /縺[ｮｫｧｯ溘励]|繧[偵九ゅ]/g],
];
const MIN_SIGNS = 2;
const SAMPLE_LENGTH = 4000;
const SHORTEST_RUN = /[^\0-\x7f]{2}/;
const RUN = /[^\0-\x7f]{2,4000}/g;
/** What writers use. Sound text that happens to be valid UTF-8 mostly gives rare letters. */
const PLAUSIBLE = /^[\u0300-\u045f\xa0-\u017f\u01a0-\u01b0\u0218-\u021b\u0490-\u0491\u058f-\u06ff\u0800-\ufffc]+$/;

export function repairMisreading(
  text: string,
  note: (sentence: string) => void,
  signs?: SignMemory,
): Repair | undefined {
  // Counting bytes rules out ASCII four times as fast as a pattern can.
  if ((!signs && Buffer.byteLength(text) === text.length) || findSign(text, SHORTEST_RUN, signs) < 0) return undefined;
  const first = repairOnce(text, note, signs);
  const second = first && repairOnce(first.repaired.text, note);
  return second ? { ...first, repaired: first.repaired.readOn(second.repaired) } : first;
}

function repairOnce(text: string, note: (sentence: string) => void, signs?: SignMemory): Repair | undefined {
  const sampleAt = (sign: RegExp): string => {
    const at = findSign(text, sign, signs);
    return at < 0 ? '' : text.slice(at, at + SAMPLE_LENGTH);
  };
  const [best] = SIGNS.map(([codePage, sign]) => ({ codePage, gain: gainUnder(codePage, sampleAt(sign)) }))
    .filter(({ gain }) => gain > 0)
    .sort((a, b) => b.gain - a.gain);
  const codePage =
    best?.codePage ?? LOSSY_SIGNS.find(([, sign]) => (sampleAt(sign).match(sign)?.length ?? 0) > MIN_SIGNS)?.[0];
  if (!codePage) return undefined;
  if (!best || text.includes('\ufffd'))
    note('Some letters were lost when it was garbled. Check the original if you can.');
  const repaired = replaceMapped(text, RUN, ([run]) =>
    best ? undo(run, codePage) : iconv.encode(run, codePage).toString(),
  );
  return { repaired, codePage };
}

/** How many characters are repaired, if most of the runs are. */
function gainUnder(codePage: string, sample: string): number {
  const runs = sample.match(RUN) ?? [];
  const mended = runs.filter((run) => undo(run, codePage) !== undefined);
  const gain = mended.join('').length;
  return 2 * mended.length > runs.length && gain >= 2 * MIN_SIGNS ? gain : 0;
}

const LOST = -1;
const byteTables = new Map<string, ReadonlyMap<string, number>>();

function bytesIn(codePage: string): ReadonlyMap<string, number> {
  let table = byteTables.get(codePage);
  if (!table) {
    const high = Array.from({ length: 128 }, (_, at) => 128 + at);
    table = new Map([
      // Where a code page has a gap, and in Latin-1, programs put the control character of that number.
      ...high.slice(0, 32).map((byte) => [String.fromCharCode(byte), byte] as const),
      ...high.map((byte) => [iconv.decode(Buffer.of(byte), codePage), byte] as const),
      ['\ufffd', LOST],
    ]);
    byteTables.set(codePage, table);
  }
  return table;
}

function undo(run: string, codePage: string): string | undefined {
  const table = bytesIn(codePage);
  const bytes = Array.from(run, (character) => table.get(character) ?? 0xff);
  for (const [at, byte] of bytes.entries())
    if (byte === LOST) bytes[at] = codePage === 'windows-1251' ? 0x98 : guessLost(bytes, at);
  const buffer = Buffer.from(bytes);
  return isUtf8(buffer) && PLAUSIBLE.test(buffer.toString()) ? buffer.toString() : undefined;
}

/** windows-1252 has no character for five bytes. In Russian, three of them stand for с, я and э. */
function guessLost(bytes: readonly number[], at: number): number {
  if (bytes[at - 1] === 0xd0 || (bytes[at - 2] === 0xe2 && bytes[at - 1] === 0x80)) return 0x9d;
  if (bytes[at - 1] !== 0xd1) return 0x81;
  const lettersIn = (from: number, to: number): string =>
    Buffer.from(bytes.slice(Math.max(0, from), to).map((byte) => (byte === LOST ? 0x81 : byte)))
      .toString()
      .toLowerCase();
  const around = `${lettersIn(at - 5, at - 1)}_${lettersIn(at + 1, at + 9)}`;
  if (/^_т(?:о[тмй]?|ого|[аиу]|и[хм])$/.test(around)) return 0x8d;
  return /._(?:[^а-яё]|$)|[^^][бвдзлмнпрт]_(?![аеёиоуыьюяск]|т[вр])|^[пм]_|[ьъ]_/.test(around) ? 0x8f : 0x81;
}
