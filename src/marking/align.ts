// Takes from a model's reply the choices that fit the original, and nothing else.
import { diffArrays } from 'diff';
import type { Span } from '../core/detection/report';
import { countBelow } from '../core/typed-arrays';
import { type Choice, parseReply, TOKEN } from './choices';

/** Of the reply's text around its first and last choice. More could be a copy of the original, and match in its place. */
const MARGIN = 60;
const MAX_DIFFERENCES = 4000;

/** The choices of `reply` whose first option stands in `part` of the text, beside the same words. */
export function alignReply(text: string, part: Span, reply: string): Choice[] {
  const { text: said, choices } = parseReply(reply);
  if (choices.length === 0) return [];
  const window = { start: Math.max(0, choices[0].start - MARGIN), end: choices[choices.length - 1].end + MARGIN };
  const placeOf = matchPlaces(tokensOf(said, window), tokensOf(text, part));
  return choices.flatMap((choice) => {
    const place = placeOf(choice);
    return place ? [{ ...place, others: choice.others }] : [];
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

  const starts = Int32Array.from(said, ({ start }) => start);
  return ({ start, end }) => {
    if (said.length === 0) return undefined;
    const [first, last] = [
      start < said[said.length - 1].end ? countBelow(starts, start + 1) - 1 : -1,
      countBelow(starts, end) - 1,
    ];
    // An insertion between two tokens has none of its own, so `last` comes before `first`.
    const [from, to] = first < 0 ? [last, last] : [Math.min(first, Math.max(0, last)), Math.max(first, last)];
    // A common word may match by chance, so a neighbour must match too.
    const isWhole = from === 0 && to === said.length - 1;
    if (!(isUnbroken(from - 2, to) || isUnbroken(from, to + 2) || (isWhole && isUnbroken(from, to)))) return undefined;
    return { start: offsetOf(start, from), end: offsetOf(end, to) };
  };
}
