// What all copies of a document share: its text, and the places where they may differ.
import type { Span } from '../core/detection/report';
import { FiligreeError } from '../core/errors';
import { readWholeWords } from '../core/text/whole-words';
import { countBelow } from '../core/typed-arrays';
import type { Choice } from '../marking/choices';
import { requireMarkable, requireFewWordings } from '../marking/limits';
import { wordsIn } from '../marking/parts';
import { countWordings } from '../marking/pick';
import { findProse, type ProseSource } from '../marking/prose/find-prose';
import { screenChoices } from '../marking/rules/screen';
import { matchesOf, outside } from '../marking/spans';
import { wordPlaces } from '../messages/text/words';
import { chanceOf, type Plan } from './set';

export interface Draft extends ProseSource {
  readonly name: string;
  /** The file, if it is a Word document. */
  readonly word?: Uint8Array;
}

export interface PlanRequest extends Draft {
  /** As they were offered. */
  readonly choices: readonly Choice[];
  readonly withMessage?: boolean;
}

export async function planCopies(request: PlanRequest): Promise<Plan> {
  const { name, text, word, withMessage } = request;
  requireMarkable(text.length, name);
  requireFewWordings(countWordings(request.choices));
  if (withMessage && /\.(tex|ltx|typ)$/i.test(name))
    throw new FiligreeError(
      'bad-input',
      `A typesetter would stop at a hidden message in ${name}. Make the copies without one.`,
    );
  const prose = await findProse(request);
  const choices = apart(text, (await screenChoices(text, request.choices, prose)).choices);
  const places = withMessage ? placesForMessage(text, prose, choices) : [];
  if (choices.length + places.length > 0) return { name, text, choices, places, word };
  throw new FiligreeError(
    'bad-input',
    `${name} has no wordings that can be used, so all its copies would be the same.`,
  );
}

/** Choices that overlap become one. A wording that differs only in punctuation or case would not survive retyping. */
function apart(text: string, choices: readonly Choice[]): Choice[] {
  const groups: (Span & { members: Choice[] })[] = [];
  for (const choice of choices) {
    const last = groups.at(-1);
    if (last && choice.start <= last.end)
      groups[groups.length - 1] = { ...last, end: Math.max(last.end, choice.end), members: [...last.members, choice] };
    else groups.push({ start: choice.start, end: choice.end, members: [choice] });
  }
  return groups.flatMap(({ start, end, members }) => {
    const seen = new Set<string>();
    const isNew = (wording: string): boolean => seen.size < seen.add(readWholeWords(wording).hashes.join()).size;
    isNew(text.slice(start, end));
    const others = members
      .flatMap((member) =>
        member.others.map((other) => text.slice(start, member.start) + other + text.slice(member.end, end)),
      )
      .filter(isNew);
    return others.length > 0 ? [{ start, end, others }] : [];
  });
}

const SENTENCE_END = /[.!?]["'”’)]*\s+|[。！？]|\n\s*\n/g;

/** One in each sentence, after a word that every copy has. */
function placesForMessage(text: string, prose: readonly Span[], choices: readonly Choice[]): number[] {
  const [starts, ends] = [choices.map(({ start }) => start), matchesOf(SENTENCE_END, text).map(({ end }) => end)].map(
    (offsets) => Int32Array.from(offsets),
  );
  const bySentence = new Map<number, number[]>();
  for (const place of prose.flatMap((span) => [...wordPlaces(text, span)])) {
    if (place <= (choices[countBelow(starts, place + 1) - 1]?.end ?? -1)) continue;
    const sentence = countBelow(ends, place);
    if (!bySentence.get(sentence)?.push(place)) bySentence.set(sentence, [place]);
  }
  return [...bySentence.values()].map((places) => places[(places.length - 1) >> 1]);
}

/** A heading or a greeting is not worth a warning. */
const LEAST_PARAGRAPH_WORDS = 12;

export interface Strength {
  /** The paragraphs that would not tell their reader if they leaked alone, with no hidden message. */
  readonly thin: readonly Span[];
  readonly paragraphs: number;
  /** Whether the whole document would. */
  readonly isTraceable: boolean;
}

/** By the evidence that an average reader's wordings give. */
export function strengthOf({ text, choices }: Plan, readers: number, alpha: number): Strength {
  const sums = [0];
  for (const choice of choices) {
    const chances = ['', ...choice.others].map((_, option) => chanceOf(choice, option));
    sums.push(chances.reduce((total, chance) => total - chance * Math.log10(chance), sums[sums.length - 1]));
  }
  const starts = Int32Array.from(choices, ({ start }) => start);
  const isEnough = ({ start, end }: Span): boolean =>
    sums[countBelow(starts, end + 1)] - sums[countBelow(starts, start)] >= Math.log10(readers / alpha);
  const paragraphs = outside(matchesOf(/\n\s*\n/g, text), text.length).filter(
    ({ start, end }) => wordsIn(text.slice(start, end)) >= LEAST_PARAGRAPH_WORDS,
  );
  const thin = paragraphs.filter((paragraph) => !isEnough(paragraph));
  return { thin, paragraphs: paragraphs.length, isTraceable: isEnough({ start: 0, end: text.length }) };
}
