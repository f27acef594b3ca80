// Attacks that change single words and letters. They are made for English.
import { pick, type Random } from '../../core/random/uniform';
import type { Plan } from '../plan';
import { synonymsOf } from './thesaurus';

const WORD = /\p{L}+(?:['’]\p{L}+)*/gu;

function inCaseOf(model: string, word: string): string {
  if (model.length > 1 && model === model.toUpperCase()) return word.toUpperCase();
  return /^\p{Lu}/u.test(model) ? word.charAt(0).toUpperCase() + word.slice(1) : word;
}

/** Replaces each word that has alternatives, with the given chance. */
function replaceWords(
  text: string,
  chance: number,
  random: Random,
  alternativesOf: (word: string) => readonly string[],
): string {
  return text.replace(WORD, (word) => {
    const alternatives = alternativesOf(word.toLowerCase());
    return alternatives.length > 0 && random() < chance ? inCaseOf(word, pick(alternatives, random)) : word;
  });
}

export function useSynonyms(text: string, chance: number, random: Random): string {
  // Short words have senses, such as "can" for "tin", that a text hardly ever means.
  return replaceWords(text, chance, random, (word) => (word.length < 4 ? [] : synonymsOf(word)));
}

const SLIPS: readonly (readonly [RegExp, string])[] = [
  [/ie(?=.)/, 'ei'],
  [/ei(?=.)/, 'ie'],
  [/([cdflmnprst])\1/, '$1'],
  [/(?<=..)enc(?=[ey])/, 'anc'],
  [/(?<=..)anc(?=[ey])/, 'enc'],
  [/(?<=...)ent$/, 'ant'],
  [/(?<=...)ant$/, 'ent'],
  [/(?<=..)able$/, 'ible'],
  [/(?<=..)ely$/, 'ly'],
  [/(?<=..)ful$/, 'full'],
  [/(?<=..)ary$/, 'ery'],
  [/(?<=..)ous$/, 'us'],
  [/(?<=..)tion/, 'sion'],
  [/(?<=.)ght/, 'gth'],
  [/^wh(?=...)/, 'w'],
];

export function misspell(text: string, chance: number, random: Random, known: Plan['misspellings']): string {
  return replaceWords(text, chance, random, (word) => {
    if (known) return Object.hasOwn(known, word) ? known[word] : [];
    return SLIPS.filter(([pattern]) => pattern.test(word)).map(([pattern, slip]) => word.replace(pattern, slip));
  });
}

const KEYBOARD = ['qwertyuiop', 'asdfghjkl', 'zxcvbnm'];

/** Each letter becomes a neighbouring key, with the given chance. */
export function mistype(text: string, chance: number, random: Random): string {
  return text.replace(/[a-z]/gi, (letter) => {
    if (random() >= chance) return letter;
    const row = KEYBOARD.findIndex((keys) => keys.includes(letter.toLowerCase()));
    const column = KEYBOARD[row].indexOf(letter.toLowerCase());
    const around = [
      [0, -1],
      [0, 1],
      [-1, 0],
      [-1, 1],
      [1, -1],
      [1, 0],
    ];
    const neighbours = around.flatMap(
      ([down, right]): string | never[] => KEYBOARD[row + down]?.[column + right] ?? [],
    );
    return inCaseOf(letter, pick(neighbours, random));
  });
}

const SHORT_FORMS: readonly (readonly [long: string, short: string])[] = [
  ['cannot', "can't"],
  ['will not', "won't"],
  ['I am', "I'm"],
  ...'do does did is are was were has have had could would should'
    .split(' ')
    .map((verb) => [`${verb} not`, `${verb}n't`] as const),
  ...Object.entries({
    "is 's": 'it he she that there here what',
    "are 're": 'you we they',
    "have 've": 'I you we they',
    "will 'll": 'I you he she it we they',
    "would 'd": 'I you he she we they',
  }).flatMap(([forms, subjects]) => {
    const [verb, ending] = forms.split(' ');
    return subjects.split(' ').map((subject) => [`${subject} ${verb}`, subject + ending] as const);
  }),
];

function replacePhrases(pairs: readonly (readonly [string, string])[]): (text: string) => string {
  const replacements = new Map(pairs.map(([from, to]) => [from.toLowerCase(), to]));
  const pattern = new RegExp(
    `\\b(?:${[...replacements.keys()].join('|').replaceAll("'", "['’]")})\\b(?!['’]\\w)`,
    'gi',
  );
  return (text) =>
    text.replace(pattern, (phrase) =>
      inCaseOf(phrase, replacements.get(phrase.toLowerCase().replace('’', "'")) ?? phrase),
    );
}

export const contract = replacePhrases(SHORT_FORMS);
export const expand = replacePhrases(SHORT_FORMS.map(([long, short]) => [short, long]));
