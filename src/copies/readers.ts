// From what a user types, pastes or saves from a spreadsheet to a list of readers, each with a file of their own.
import { parse } from 'csv-parse/sync';
import { FiligreeError, hasCode } from '../core/errors';
import { decodeText } from '../core/text/decode';
import { inertLine } from '../core/text/escapes';
import { delimiterOf, MAX_HEADING_ROW } from '../formats/csv';
import { type Reader, SET_FILE } from './set';

const MAX_READERS = 100_000;
const MAX_NAME_LENGTH = 200;
const MAX_FILE_BYTES = 160;

/** A few names are too little to tell a code page by, and Excel's is most often this one. */
export function decodeNames(bytes: Uint8Array, source: string): string {
  try {
    const { text, damaged } = decodeText(bytes, source);
    if (!damaged) return text;
  } catch (error) {
    if (!hasCode(error, 'ambiguous-encoding')) throw error;
  }
  return decodeText(bytes, source, 'windows-1252').text;
}

/** A name a line. A file that is named as a table, or a text with tabs, is read as one. */
export function parseReaders(text: string, source: string): string[] {
  const isTable = /\.[ct]sv$/i.test(source) || /\S *\t+ *\S/.test(text);
  return requireNames(
    (isTable ? namesInTable(text, source) : text.split(/\r\n?|\n/)).filter((name) => name.trim()),
    source,
  );
}

/** In the form in which they are shown and compared. */
export function requireNames(given: readonly string[], source: string): string[] {
  const refuse = (cause: string): never => {
    throw new FiligreeError('bad-input', `${source} ${cause}`);
  };
  if (given.length > MAX_READERS) throw new FiligreeError('too-large', `${source} has over 100,000 readers.`);
  if (given.length === 0) refuse('names no reader. Give one name on each line.');
  const names = new Set<string>();
  for (const each of given) {
    const name = each
      .normalize('NFC')
      .replace(/[\p{Bidi_Control}\u200b]/gu, '')
      .replace(/\s+/g, ' ')
      .trim();
    const shown = inertLine(name.slice(0, 40));
    if (name === '' || name.length > MAX_NAME_LENGTH || /[\p{Cc}\p{Cs}]/u.test(name))
      refuse(`has the name "${shown}". A name is 1 to ${MAX_NAME_LENGTH} characters, with no control character.`);
    // Two people with one name would get one copy, and either could be blamed for the other.
    if (names.has(name)) refuse(`has "${shown}" twice. If these are two people, tell them apart, as by an address.`);
    names.add(name);
  }
  return [...names];
}

const HEADINGS = {
  whole:
    /^((full|display|contact|reader'?s?|recipient)[ _-]?)?names?$|^(readers?|recipients?|person|nom|nombre|nome|naam|имя|фио|姓名|氏名|名前)$/i,
  first: /^((first|given|fore)[ _-]?(name)?|vorname|prénom)$/i,
  last: /^((last|family|sur)[ _-]?(name)?|nachname|apellidos?|cognome)$/i,
  address: /^e-?mail([ _-]?(address|adresse))?$/i,
};

function namesInTable(given: string, source: string): string[] {
  const [line = '', stated] = /^sep=(.)\r?\n/i.exec(given) ?? [];
  const text = given.slice(line.length);
  const delimiter = stated ?? (/\.csv$/i.test(source) ? delimiterOf(text.slice(0, 65_536)) : '\t');
  let rows: string[][];
  try {
    const options = { delimiter, record_delimiter: ['\r\n', '\n', '\r'], relax_column_count: true, relax_quotes: true };
    rows = parse(text, options)
      .map((row) => row.map((cell) => cell.trim()))
      .filter((row) => row.some(Boolean));
  } catch {
    throw new FiligreeError('bad-input', `${source} has a quotation mark that is not closed. Save it again as CSV.`);
  }
  const isHeading = (row: readonly string[], at: number): boolean =>
    row.some((cell) => Object.values(HEADINGS).some((heading) => heading.test(cell))) &&
    !row.some((cell) => /@|^\d+$/.test(cell)) &&
    // A title may stand above it, but so may names in a list of one column.
    (at === 0 || (row.length > 1 && !rows[at - 1].some((cell) => cell.includes('@'))));
  const headingAt = rows.slice(0, MAX_HEADING_ROW).findIndex(isHeading);
  const [hasHeading, body] = [headingAt >= 0, rows.slice(headingAt + 1)];
  const [whole, first, last, address] = Object.values(HEADINGS).map((heading) =>
    (rows[headingAt] ?? []).findIndex((cell) => heading.test(cell)),
  );
  // In German and French, the heading for a whole name is also that for a surname.
  const parts = first >= 0 && last >= 0 && whole >= 0 ? [whole] : [first, last >= 0 ? last : whole];
  const columns = hasHeading
    ? parts
    : [
        Math.max(
          0,
          (body[0] ?? []).findIndex((cell) => /\p{L}/u.test(cell)),
        ),
      ];
  const addressOf = (row: readonly string[]): string => row[address] || row.find((cell) => cell.includes('@')) || '';
  const names = body.map(
    (row) =>
      columns
        .map((column) => row[column] ?? '')
        .join(' ')
        .trim() || addressOf(row),
  );
  if (names.includes(''))
    throw new FiligreeError('bad-input', `${source} has a row with no name. Fill it in, or take it out.`);
  const counts = new Map<string, number>();
  for (const name of names) counts.set(name, (counts.get(name) ?? 0) + 1);
  return names.map((name, at) =>
    counts.get(name) === 1 || !addressOf(body[at]) ? name : `${name} (${addressOf(body[at])})`,
  );
}

/** Gives each a file that every system allows, and that none takes for another's, whatever its case or accents' form. */
export function withFiles(names: readonly string[], extension: string, earlier: readonly Reader[]): Reader[] {
  const foldedOf = (file: string): string =>
    file
      .normalize('NFKD')
      .replace(/\p{DI}/gu, '')
      .toUpperCase()
      .toLowerCase();
  const taken = new Set([SET_FILE, ...earlier.map(({ file }) => file)].map(foldedOf));
  const counts = new Map<string, number>();
  return names.map((name) => {
    const letters = [...name.replace(/[<>:"/\\|?*]|^[-.~]|\.$/g, '_')].slice(0, MAX_FILE_BYTES);
    while (Buffer.byteLength(letters.join('')) > MAX_FILE_BYTES) letters.pop();
    const stem = letters
      .join('')
      .replace(/[. ]$/, '_')
      .replace(/^(con|prn|aux|nul|(com|lpt)[\d¹²³])(?= *(\.|$))/i, '$&_');
    let [file, count] = [stem + extension, counts.get(foldedOf(stem)) ?? 1];
    while (taken.has(foldedOf(file))) file = `${stem} (${++count})${extension}`;
    counts.set(foldedOf(stem), count);
    taken.add(foldedOf(file));
    return { name, file };
  });
}
