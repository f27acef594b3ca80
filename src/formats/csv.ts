import { type MappedText, replaceMapped, TextBuilder } from '../core/text/mapped-text';
import { readValue } from './json';

const DELIMITERS = [',', '\t', ';', '|'];
const QUOTED_CELL = /(?<=^|[,;|\s])"[^"]*(?:""[^"]*)*(?:"|$)/g;
/** An export may have a title above its heading. */
export const MAX_HEADING_ROW = 10;

/** The one that best splits one of the first rows, the heading, and the rows below it into equally many cells. */
export function delimiterOf(head: string): string {
  const lines = head.replace(QUOTED_CELL, 'x').split(/\r\n?|\n/, 40);
  const rows = lines.filter((line) => line.trim() !== '');
  let [best, bestFit] = [DELIMITERS[0], 0];
  for (const [at, heading] of rows.slice(0, MAX_HEADING_ROW).entries()) {
    for (const delimiter of DELIMITERS.filter((each) => heading.includes(each))) {
      const widths = rows.slice(at).map((row) => row.split(delimiter).length);
      const agreeing = widths.filter((width) => width === widths[0]).length;
      const unsplit = widths.filter((width) => width === 1).length;
      // The commas of a title, or of prose in every row, have a space after them.
      const fit = (agreeing / (1 + unsplit)) * (heading.includes(`${delimiter} `) ? 0.4 : 1);
      if (fit > bestFit) [best, bestFit] = [delimiter, fit];
    }
  }
  return best;
}

/** Each cell as a paragraph. Numbers, and labels that repeat down a column, would only cut up a text that spans rows. */
export function readCsv(source: string): MappedText {
  const delimiter = delimiterOf(source.slice(0, 65_536));
  const cellEnd = new RegExp(`[${delimiter}\\r\\n]|$`, 'g');
  const builder = new TextBuilder(source);
  const above: string[] = [];
  for (let start = 0, column = 0; start < source.length;) {
    const isQuoted = source[start] === '"';
    cellEnd.lastIndex = isQuoted ? closingQuote(source, ++start) : start;
    const quoteAt = cellEnd.lastIndex;
    const end = cellEnd.exec(source)?.index ?? source.length;
    const cell = source.slice(start, isQuoted && end === quoteAt + 1 ? quoteAt : end);
    if (/[\p{L}\u2061-\u2064]/u.test(cell) && (cell.length > 40 || cell !== above[column])) {
      builder.gap('\n\n');
      builder.include(readValue(replaceMapped(cell, /""/g, () => '"')), start);
    }
    if (cell !== '') above[column] = cell;
    column = source[end] === delimiter ? column + 1 : 0;
    start = end + 1;
  }
  return builder.finish();
}

function closingQuote(source: string, from: number): number {
  let at = source.indexOf('"', from);
  while (at >= 0 && source[at + 1] === '"') at = source.indexOf('"', at + 2);
  return at < 0 ? source.length : at;
}
