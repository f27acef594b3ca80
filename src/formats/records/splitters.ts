// Each cuts a stream of text into records, and holds no more than one of them.
import { Parser } from 'csv-parse';
import { FiligreeError } from '../../core/errors';
import { MAX_TEXT_SIZE } from '../../core/limits';
import { MAX_HEADING_ROW } from '../csv';
import type { RawRecord } from './field';

export interface Splitter {
  /** Returns the records that this text completes. */
  push(text: string): RawRecord[];
  end(): RawRecord[];
}

const TOO_LARGE = 'is over the limit of 64 MB.';

/** Gathers the pieces of one JSON record. */
class Gatherer {
  private pieces: string[] = [];
  private length = 0;

  constructor(private readonly path: string) {}

  add(piece: string): void {
    if ((this.length += piece.length) > MAX_TEXT_SIZE) this.pieces = [];
    else this.pieces.push(piece);
  }

  /** Nothing, if there was only space. */
  take(line: number): RawRecord[] {
    const [json, isTooLarge] = [this.pieces.join(''), this.length > MAX_TEXT_SIZE];
    [this.pieces, this.length] = [[], 0];
    if (isTooLarge) return [{ line, problem: TOO_LARGE }];
    // Files that were joined keep their byte-order marks, and DOS ends a file with Ctrl+Z.
    return /[^\s\cZ]/.test(json) ? [{ line, json: json.trim(), path: this.path }] : [];
  }
}

/** JSON Lines. `lineEnd` is LF, unless the file has only CR. */
export function lineSplitter(path: string, lineEnd: string): Splitter {
  const gatherer = new Gatherer(path);
  let line = 1;
  return {
    push: (text) =>
      text.split(lineEnd).flatMap((piece, at, { length }) => {
        gatherer.add(piece);
        return at + 1 < length ? gatherer.take(line++) : [];
      }),
    end: () => gatherer.take(line),
  };
}

/** The elements of a JSON array, or objects that follow one another over many lines. */
export function valueSplitter(path: string, inArray: boolean): Splitter {
  const gatherer = new Gatherer(path);
  const outer = Number(inArray);
  let [depth, line] = [0, 1];
  let [inString, escapedAt] = [false, -1];
  let firstLine: number | undefined;
  const take = (): RawRecord[] => {
    const records = gatherer.take(firstLine ?? line);
    firstLine = undefined;
    return records;
  };
  return {
    push(text) {
      const records: RawRecord[] = [];
      let from = 0;
      for (const { index, 0: symbol } of text.matchAll(/["\\\n{}[\],]/g)) {
        if (symbol === '\n') [line, inString] = [line + 1, false];
        else if (inString) {
          if (index === escapedAt) continue;
          if (symbol === '\\') escapedAt = index + 1;
          inString = symbol !== '"';
        } else {
          const before = depth;
          depth = Math.max(0, depth + Number('[{'.includes(symbol)) - Number(']}'.includes(symbol)));
          inString = symbol === '"';
          const isBetween = Math.min(before, depth) < outer || (depth === outer && symbol === ',');
          if (!isBetween) firstLine ??= line;
          if (!isBetween && (before <= outer || depth > outer)) continue;
          gatherer.add(text.slice(from, isBetween ? index : index + 1));
          records.push(...take());
          from = index + 1;
        }
      }
      gatherer.add(text.slice(from));
      escapedAt -= text.length;
      return records;
    },
    end() {
      const last = take();
      return last.length === 0 && depth > 0
        ? [{ line, problem: 'is missing: the file ends before its list does.' }]
        : last;
    },
  };
}

/** `field` is a column's name, or that and a path into the JSON which the column holds. */
export function rowSplitter(field: string, delimiter: string, name: string): Splitter {
  let records: RawRecord[] = [];
  let heading: { width: number; column: number; path?: string } | undefined;
  let [likelyHeading, rows, line]: [string[], number, number] = [[], 0, 1];
  let mayBeTitle = false;
  const noColumn = (): FiligreeError =>
    new FiligreeError(
      'bad-input',
      `${name} has no column "${field}". Its columns are ${likelyHeading.join(', ').slice(0, 200)}.`,
    );

  function onRow(cells: string[]): undefined {
    const first = line;
    line += cells.reduce((count, cell) => count + (cell.match(/\r\n?|\n/g)?.length ?? 0), 1);
    if (cells.length === 1 && cells[0].trim() === '') return;
    // A title may be the column's name, and the true heading come below it.
    if (mayBeTitle && filledIn(cells) === 0) return;
    if (mayBeTitle && filledIn(cells) > 1 && columnNamed(field, cells)) heading = undefined;
    mayBeTitle = false;
    if (!heading) {
      if (rows++ >= MAX_HEADING_ROW) return;
      // A title has fewer cells, even if a comma splits it.
      if (filledIn(likelyHeading) < Math.min(3, filledIn(cells))) likelyHeading = cells;
      const column = columnNamed(field, cells);
      heading = column && { width: cells.length, ...column };
      mayBeTitle = heading !== undefined && filledIn(cells) === 1;
      return;
    }
    const { width, column, path } = heading;
    if (column >= cells.length || cells.slice(width).some((cell) => cell !== ''))
      records.push({ line: first, problem: `has ${cells.length} cells, and the heading has ${width}.` });
    else records.push(path ? { line: first, json: cells[column], path } : { line: first, text: cells[column] });
  }

  const parser = new Parser({
    delimiter,
    record_delimiter: ['\r\n', '\n', '\r'],
    relax_column_count: true,
    relax_quotes: true,
    max_record_size: MAX_TEXT_SIZE,
    on_record: onRow,
  });
  let isBroken = false;
  const done = (error?: Error | null): void => {
    // Where a row with an open quote ends is anyone's guess, so nothing after it can be trusted.
    if (error && !isBroken)
      records.push({ line, problem: 'has a quote that does not close, so the rest of the file was not read.' });
    isBroken ||= Boolean(error);
  };
  const take = (isLast: boolean): RawRecord[] => {
    if (!heading && (rows > MAX_HEADING_ROW || (isLast && rows > 0))) throw noColumn();
    const taken = records;
    records = [];
    return taken;
  };
  return {
    push(text) {
      if (!isBroken) parser._transform(Buffer.from(text), 'utf8', done);
      return take(false);
    },
    end() {
      if (!isBroken) parser._flush(done);
      return take(true);
    },
  };
}

function filledIn(cells: readonly string[]): number {
  return cells.filter((cell) => cell.trim() !== '').length;
}

function columnNamed(field: string, cells: readonly string[]): { column: number; path?: string } | undefined {
  const plain = (name: string): string => name.trim().normalize().toLowerCase();
  const column = cells.includes(field) ? cells.indexOf(field) : cells.map(plain).indexOf(plain(field));
  if (column >= 0) return { column };
  const holder = cells.findIndex((cell) => cell !== '' && field.startsWith(`${cell}.`));
  return holder < 0 ? undefined : { column: holder, path: field.slice(cells[holder].length + 1) };
}
