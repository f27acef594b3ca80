import { once } from '../../core/once';
import { CHINESE, LETTERS, NUMBERS, PUNCTUATIONS } from './homographs';
import { fontColors, fontFloats, fontSizes, fontStyles, fontWeights } from './spans';

/** In the order of their numbers, from 1. */
export const METHODS = [
  'FIND_AND_REPLACE',
  'INSERT_INTO_POSITION',
  'DECORATE_EACH_CHAR',
  'APPEND_TO_CHAR',
  'APPEND_AS_BINARY',
] as const;
export type Method = (typeof METHODS)[number];

/** A list of symbols, or rows of them by key. */
export type Table = string[] | Record<string, string | string[]>;

interface Template {
  readonly method: Method;
  /** `release` is a version as one number, such as 3002 for 0.3.2. */
  readonly table: (release: number) => Table;
}

const symbols = (hex: string): string[] => hex.split(/[ -]/).map((each) => String.fromCodePoint(parseInt(each, 16)));

const COMBINING = symbols(
  '300 301 302 303 304 306 307 308 309 30a 30b 30c 30f 311 31b 323 324 325 326 327 328 32d 32e 330 331 338 340 341 ' +
    '344 487 5ba 8e3 f72 f7c f7d f80 2cef 2cf0 2cf1 a66f a674 a675 a676 a677 a678 a679 a67a a67b a67c a67d a69f',
);
const INVISIBLE = symbols(
  '34f 61c 180b 180c 180d 180e 200b 200e 200f 202a 202b 202c 202d ' +
    'fe00 fe01 fe02 fe03 fe04 fe05 fe06 fe07 fe08 fe09 fe0a fe0b fe0c fe0d fe0e fe0f',
);
const DROPPED_IN_0_3_3 = symbols('61c 200f fe0f');
const WHITESPACE = symbols('a0 2000 2001 2002 2003 2004 2005 2006 2007 2008 2009 200a 202f 205f');
const EMPTY_TAGS = 'a abbr b bdo big cite code dfn em i kbd var samp span strong small sub sup tt u';

function homographs(rows: string, count?: number): Table {
  const variants = rows.trim().split(/\s+/).slice(0, count).map(symbols);
  return Object.fromEntries(variants.map((row) => [row[0], row.join('')]));
}

const replacing = (table: Template['table']): Template => ({ method: 'FIND_AND_REPLACE', table });
const inserting = (table: Template['table']): Template => ({ method: 'INSERT_INTO_POSITION', table });
const decorating = (table: Template['table']): Template => ({ method: 'DECORATE_EACH_CHAR', table });

export const TEMPLATES = {
  INVISIBLE_CHARS: inserting((release) =>
    release < 3003 ? INVISIBLE : INVISIBLE.filter((symbol) => !DROPPED_IN_0_3_3.includes(symbol)),
  ),
  WHITESPACE_CHARS: inserting(() => WHITESPACE),
  HTML_EMPTY_TAGS: inserting(() => EMPTY_TAGS.split(' ').map((tag) => `<${tag}></${tag}>`)),
  SPACE_CHARS: replacing((release) => ({
    ' ': symbols(release < 1003 ? '20 2002 2003 200a' : '20 2002 2003 2004 2006 200a'),
  })),
  // The last row, for the full stop, came with 0.1.2.
  HOMOGRAPH_NUMBERS: replacing((release) => homographs(NUMBERS, release < 1002 ? 10 : undefined)),
  HOMOGRAPH_LETTERS: replacing(() => homographs(LETTERS)),
  HOMOGRAPH_PUNCTUATIONS: replacing(() => homographs(PUNCTUATIONS)),
  HOMOGRAPH_CHINESE: replacing(once(() => homographs(CHINESE))),
  COMBINING_CHARS: { method: 'APPEND_TO_CHAR', table: () => COMBINING },
  FONT_COLOR: decorating(fontColors),
  FONT_SIZE: decorating(fontSizes),
  FONT_WEIGHT: decorating(fontWeights),
  FONT_FLOAT: decorating(fontFloats),
  FONT_STYLE: decorating(fontStyles),
  BINARY_REPRESENTATION: {
    method: 'APPEND_AS_BINARY',
    table: () => Object.fromEntries([...COMBINING, ...INVISIBLE, ...WHITESPACE, '\x7f'].map((each) => [each, each])),
  },
} satisfies Record<string, Template>;

export type TemplateName = keyof typeof TEMPLATES;
export const TEMPLATE_NAMES = Object.keys(TEMPLATES) as TemplateName[];

export function templateTable(name: TemplateName, version: string): Table {
  const [major, minor, patch] = version.split('.').map((part) => parseInt(part));
  return TEMPLATES[name].table(1e6 * major + 1e3 * minor + patch);
}
