// Takes from a model's reply the choices that fit the original, and nothing else.
import { diffArrays } from 'diff';
import type { Span } from '../core/detection/report';
import { type Choice, parseReply } from './choices';
import { untouchableSpans } from './untouchable';

/** A word, a run of white space, or one other character. Scripts with no spaces go by the character. */
const TOKEN = /(?:(?![\p{sc=Han}\p{sc=Hira}\p{sc=Kana}\p{sc=Thai}])[\p{L}\p{N}\p{M}])+|\s+|[^]/gu;
/** Of the reply's text around its first and last choice. More could be a copy of the original, and match in its place. */
const MARGIN = 60;
const MAX_DIFFERENCES = 4000;

/** The choices of `reply` whose first option stands in `part` of the text, beside the same words. */
export function alignReply(
  text: string,
  part: Span,
  reply: string,
  untouchable: readonly Span[] = untouchableSpans(text),
): Choice[] {
  const { text: said, choices } = parseReply(reply);
  if (choices.length === 0) return [];
  const window = { start: Math.max(0, choices[0].start - MARGIN), end: choices[choices.length - 1].end + MARGIN };
  const placeOf = matchPlaces(tokensOf(said, window), tokensOf(text, part));
  return choices.flatMap((choice) => {
    const place = placeOf(choice);
    const others = place ? fitOthers(text, { ...place, others: choice.others }, untouchable) : [];
    return place && others.length > 0 ? [{ ...place, others }] : [];
  });
}

interface Token extends Span {
  /** Models straighten quotes and join wrapped lines. */
  readonly plain: string;
}

function tokensOf(text: string, { start, end }: Span): Token[] {
  return Array.from(text.slice(start, end).matchAll(TOKEN), ({ index, 0: token }) => ({
    start: start + index,
    end: start + index + token.length,
    plain: /^\s/.test(token) ? ' ' : token.replace(/[‘’]/, "'").replace(/[“”]/, '"'),
  }));
}

/** Returns a function from a span of the reply to the same words in the original. */
function matchPlaces(said: readonly Token[], original: readonly Token[]): (span: Span) => Span | undefined {
  const [before, after] = [said, original].map((tokens) => tokens.map(({ plain }) => plain));
  const partners: number[] = [];
  let next = 0;
  for (const { added, removed, count } of diffArrays(before, after, { maxEditLength: MAX_DIFFERENCES }) ?? []) {
    if (!added) for (let at = 0; at < count; at++) partners.push(removed ? NaN : next + at);
    if (!removed) next += count;
  }
  const isUnbroken = (first: number, last: number): boolean =>
    first >= 0 &&
    last < partners.length &&
    partners.slice(first, last + 1).every((to, at) => to === partners[first] + at);
  const offsetOf = (offset: number, at: number): number => {
    const [from, to] = [said[at], original[partners[at]]];
    return offset === from.end ? to.end : Math.min(to.end, to.start + offset - from.start);
  };

  return ({ start, end }) => {
    const [first, last] = [
      said.findIndex((token) => token.end > start),
      said.findLastIndex((token) => token.start < end),
    ];
    // An insertion between two tokens has none of its own, so `last` comes before `first`.
    const [from, to] = first < 0 ? [last, last] : [Math.min(first, Math.max(0, last)), Math.max(first, last)];
    // A common word may match by chance, so a neighbour must match too.
    const isWhole = from === 0 && to === said.length - 1;
    if (!(isUnbroken(from - 2, to) || isUnbroken(from, to + 2) || (isWhole && isUnbroken(from, to)))) return undefined;
    return { start: offsetOf(start, from), end: offsetOf(end, to) };
  };
}

/** They lay out Markdown, HTML and the like. */
const MARKUP_SIGNS = /[*_#|<>[\]{}`~\\"“”„«»「」]/g;
const LINE_BREAK = /[ \t]*\r?\n\s*/g;
const NEIGHBOURS = 80;

/** The other wordings that leave the layout and all untouchable text as they are. */
function fitOthers(text: string, { start, end, others }: Choice, untouchable: readonly Span[]): string[] {
  const cuts = (at: number): boolean => untouchable.some((span) => span.start < at && at < span.end);
  const original = text.slice(start, end);
  const breaks = original.match(LINE_BREAK) ?? [];
  const isLayout = /\n\s*(?:\n|[-+*•]\s)/.test(original + text.slice(end, end + 1).replace(/\n/, ''));
  if (cuts(start) || cuts(end) || isLayout) return [];

  // A wording may also spoil what it touches, such as the end of an address.
  const lead = /\S*$/.exec(text.slice(Math.max(0, start - NEIGHBOURS), start))?.[0] ?? '';
  const tail = /^\S*/.exec(text.slice(end, end + NEIGHBOURS))?.[0] ?? '';
  const fixedIn = (wording: string): string => {
    const around = `. ${lead}${wording}${tail}`.replace(LINE_BREAK, ' ');
    const inside = (part: string): string[] => untouchableSpans(part).map((span) => part.slice(span.start, span.end));
    return JSON.stringify([
      wording.match(MARKUP_SIGNS),
      inside(`. ${wording}`),
      inside(around.replace(/["“”„]/g, ' ')),
    ]);
  };
  const fixed = fixedIn(original.replace(LINE_BREAK, ' '));
  const holdsBlock = untouchable.some(
    (span) =>
      span.start >= start && span.end <= end && !fixed.includes(JSON.stringify(text.slice(span.start, span.end))),
  );
  if (holdsBlock) return [];

  return others.flatMap((given) => {
    const other = given.replace(LINE_BREAK, ' ');
    // Without its first word, a sentence would start with a small letter.
    const isOdd = other.length > 3 * original.length + 40 || (other.trim() === '' && /^\s*\p{Lu}/u.test(original));
    if (isOdd || fixedIn(other) !== fixed) return [];
    // The lines stay as they were wrapped.
    const left = [...breaks];
    const wrapped = other.replace(/ /g, (space) => left.shift() ?? space);
    return left.length > 0 || wrapped === original ? [] : [wrapped];
  });
}
