import { clustersFrom } from './clusters';
import type { Rows } from './params';
import type { Method } from './templates';

/** A place for one digit. */
export interface Slot {
  readonly start: number;
  readonly end: number;
  /** A reader counts this place, but writing there would break a tag or split a character. */
  readonly isBlocked: boolean;
  write(digit: number): string;
}

interface Technique {
  slots(text: string, from: number, rows: Rows): Iterable<Slot>;
  /** `text` begins at `start_at`. */
  digits(text: string, rows: Rows, hasFlag: boolean): Iterable<number>;
}

const onlyRow = (rows: Rows): readonly string[] => rows.get('') as readonly string[];
const literally = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');

export const TECHNIQUES: Record<Method, Technique> = {
  FIND_AND_REPLACE: {
    *slots(text, from, rows) {
      const variants = variantsOf(rows);
      for (const cluster of clustersFrom(text, from)) {
        // A keycap emoji starts with a plain digit or asterisk.
        const isBlocked = cluster.isMarkup || cluster.text.endsWith('\u20e3');
        let end = cluster.start;
        for (const character of cluster.text) {
          const start = end;
          end += character.length;
          const row = rows.get(character) ?? variants.get(character);
          if (row && start >= from) yield { start, end, isBlocked, write: (digit) => row[digit] };
        }
      }
    },
    *digits(text, rows) {
      const variants = variantsOf(rows);
      for (const character of text) {
        const row = variants.get(character);
        if (row) yield row.indexOf(character);
      }
    },
  },

  INSERT_INTO_POSITION: {
    *slots(text, from, rows) {
      const [cluster] = clustersFrom(text, from);
      const start = cluster && cluster.start < from ? cluster.start + cluster.text.length : from;
      for (;;) yield { start, end: start, isBlocked: false, write: (digit) => onlyRow(rows)[digit] };
    },
    digits: listedDigits,
  },

  DECORATE_EACH_CHAR: {
    *slots(text, from, rows) {
      for (const { text: inner, start, isMarkup } of clustersFrom(text, from)) {
        // textwatermark cannot read a span around a line break.
        if (isMarkup || start < from || /[\r\n]/.test(inner)) continue;
        const write = (digit: number): string => onlyRow(rows)[digit].replace('{char}', () => inner);
        yield { start, end: start + inner.length, isBlocked: false, write };
      }
    },
    digits(text, rows) {
      const patterns = onlyRow(rows).map((span) => span.split('{char}').map(literally).join('[^]{1,256}?'));
      return matchedDigits(text, new RegExp(patterns.map((pattern) => `(${pattern})`).join('|'), 'g'));
    },
  },

  APPEND_TO_CHAR: {
    *slots(text, from, rows) {
      for (const cluster of clustersFrom(text, from)) {
        const end = cluster.start + cluster.text.length;
        if (!cluster.isMarkup) yield { start: end, end, isBlocked: false, write: (digit) => onlyRow(rows)[digit] };
      }
    },
    digits: listedDigits,
  },

  APPEND_AS_BINARY: {
    *slots(text, from, rows) {
      for (const cluster of clustersFrom(text, from)) {
        let end = cluster.start;
        for (const character of cluster.text) {
          end += character.length;
          // Python reads a file's CR LF as one character, and a string's as two, so no copy spans one.
          const isBlocked = cluster.isMarkup || character !== cluster.text;
          if (end > from) yield { start: end, end, isBlocked, write: (digit) => onlyRow(rows)[digit] };
        }
      }
    },
    *digits(text, rows, hasFlag) {
      const marker = onlyRow(rows)[1];
      // The flag is a 1, so the first marker starts the copy. Without a flag only the position can.
      const first = hasFlag ? text.indexOf(marker) : 0;
      if (first < 0) return;
      let isOpen = false;
      for (const character of text.slice(first)) {
        if (character === marker) yield 1;
        else if (isOpen) yield 0;
        isOpen = character !== marker;
      }
      if (isOpen) yield 0;
    },
  },
};

/** The row of each variant. Where two rows share one, the first has it. */
function variantsOf(rows: Rows): Rows {
  return new Map([...rows.values()].reverse().flatMap((row) => row.map((variant) => [variant, row] as const)));
}

function* listedDigits(text: string, rows: Rows): Generator<number> {
  const row = onlyRow(rows);
  const longestFirst = row.toSorted((a, b) => b.length - a.length);
  for (const [symbol] of text.matchAll(new RegExp(longestFirst.map(literally).join('|'), 'g')))
    yield row.indexOf(symbol);
}

/** The pattern has a group for each digit. */
function* matchedDigits(text: string, pattern: RegExp): Generator<number> {
  for (const match of text.matchAll(pattern)) yield match.slice(1).findIndex((group) => group !== undefined);
}
