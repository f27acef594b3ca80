// Sets of places in a text, as lists of spans.
import type { Span } from '../core/detection/report';

export function matchesOf(pattern: RegExp, text: string): Span[] {
  return Array.from(text.matchAll(pattern), ({ index, 0: { length } }) => ({ start: index, end: index + length }));
}

/** In order and apart. Those that touch become one. */
export function joined(spans: readonly Span[]): Span[] {
  const apart: Span[] = [];
  for (const { start, end } of spans.toSorted((a, b) => a.start - b.start)) {
    const last = apart.at(-1);
    if (last && start <= last.end) apart[apart.length - 1] = { start: last.start, end: Math.max(last.end, end) };
    else if (start < end) apart.push({ start, end });
  }
  return apart;
}

/** The rest of a text of this length. */
export function outside(spans: readonly Span[], length: number): Span[] {
  const apart = joined(spans);
  return [0, ...apart.map(({ end }) => end)]
    .map((start, at) => ({ start, end: Math.min(length, apart[at]?.start ?? length) }))
    .filter(({ start, end }) => start < end);
}

/** What is left of `spans`, which are in order and apart. Those that touch stay two. */
export function without(spans: readonly Span[], taken: readonly Span[]): Span[] {
  const free = outside(taken, Infinity);
  return spans.flatMap(({ start, end }) =>
    free
      .slice(Math.max(0, indexAt(free, start)), indexAt(free, end) + 1)
      .map((part) => ({ start: Math.max(start, part.start), end: Math.min(end, part.end) }))
      .filter((part) => part.start < part.end),
  );
}

/** The last of `spans` that starts at `offset` or before it, or -1. */
export function indexAt(spans: readonly Span[], offset: number): number {
  let [low, high] = [0, spans.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (spans[middle].start <= offset) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

/** The one of `spans` that holds all of `part`. */
export function holderOf<T extends Span>(spans: readonly T[], part: Span): T | undefined {
  const span = spans[indexAt(spans, part.start)] as T | undefined;
  return span && span.end >= part.end ? span : undefined;
}

/** Stands for each character that is blanked out. */
export const BLANK = '\ufffc';

/** Keeps every offset, and the white space. */
export function blankedOut(text: string, spans: readonly Span[]): string {
  const apart = joined(spans);
  const pieces = apart.map(
    ({ start, end }, at) => text.slice(apart[at - 1]?.end ?? 0, start) + text.slice(start, end).replace(/\S/g, BLANK),
  );
  return pieces.join('') + text.slice(apart.at(-1)?.end);
}
