// What a wording states that another must state too: numbers, dates, units, names and negations.
import { calendarAndUnits, ENGLISH, type Language } from './languages';
import { type Names, WORD } from './names';

/** The place of a wording, and how to read it. */
export interface Setting {
  readonly lead: string;
  readonly tail: string;
  readonly language: Language;
  readonly names: Names;
}

export type Fact = 'number, date or unit' | 'name' | 'negation';

const NUMBER =
  /[-+−±~<>≤≥]?\p{Sc}?\p{N}+(?:[.,:/–-]\p{N}+)*(?:\s?[%‰°\p{Sc}]|\p{sc=Latin}+|[\p{sc=Han}\p{sc=Kana}])?/gu;
const AFTER_NUMBER = /(?<=\p{N}[\s-]+)[\p{L}\p{M}]+/gu;
/** Units that are other words too. */
const COUNTED = /^(?:bit|stone|yard|cup|point|time|percentage|pixel|knot|drop|dose|tablet|may|march|am|pm)s?$/i;
const BOUND =
  /\b(?:(over|above|more than|at least)|under|below|(?:less|fewer) than|at most|up to|as m\w+ as)\s+\W?\d/gi;

/** The kind of fact that differs between two wordings of one place, if any does. */
export function changedFact(original: string, other: string, setting: Setting): Fact | undefined {
  const differs = (read: (passage: string, setting: Setting) => unknown): boolean => {
    const [a, b] = [original, other].map((wording) => read(setting.lead + wording + setting.tail, setting));
    return JSON.stringify(a) !== JSON.stringify(b);
  };
  if (differs(figuresIn)) return 'number, date or unit';
  if (differs(negationsIn) || negates(original, other, setting) || negates(other, original, setting)) return 'negation';
  return differs((passage, { names, language }) => names.in(passage, language)) ? 'name' : undefined;
}

function figuresIn(passage: string, { language, names }: Setting): unknown {
  const [table, lower] = [calendarAndUnits(language), passage.toLowerCase().replace(/\s+/g, ' ')];
  const isUnit = (word: string): boolean => language !== ENGLISH || COUNTED.test(word) || !names.isCommon(word);
  return [
    passage.match(NUMBER),
    lower.match(language.figures),
    lower.match(WORD)?.flatMap((word) => table.get(word) ?? []) ?? [],
    passage.match(AFTER_NUMBER)?.filter(isUnit) ?? [],
    Array.from(passage.matchAll(BOUND), ([, lowest]) => lowest !== undefined),
  ];
}

function negationsIn(passage: string, { language }: Setting): unknown {
  return [language.negations, language.nearNegations].map((pattern) => pattern && passage.match(pattern)?.length);
}

/** Whether `b` has the opposite of a word that it takes out of `a`, as "unknown" is of "known". */
function negates(a: string, b: string, { lead, tail }: Setting): boolean {
  const [inA, inB] = [a, b].map((wording) => new Set((lead + wording + tail).toLowerCase().match(WORD)));
  return [...inB].some((word) => {
    const plain = word.replace(/^(?:un|in|im|il|ir|non|dis|mis)(?=.{4})/, '');
    const stems = [plain, word.replace(/less/, 'ful'), word.replace(/^dis/, 'en')];
    return !inA.has(word) && stems.some((stem) => inA.has(stem) && !inB.has(stem));
  });
}
