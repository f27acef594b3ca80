/** A long paragraph gets a whole copy for this many places, which is about as many words. */
const PLACES_FOR_A_COPY = 80;
/** Even a short paragraph gets this much of a copy, so that any two hold a whole one. */
const LEAST_SHARE = 1 / 2;

/** An empty line, or a line that ends with its sentence. */
const PARAGRAPH_END = /\n[^\S\n]*\n|[.!?。！？]["'”’」]?\r?\n/g;

/** Chooses the places that get a packet. `needed` packets make a copy, and the text gets at least `least`. */
export function spread(text: string, places: readonly number[], needed: number, least: number): number[] {
  const chosen = byParagraph(text, places).flatMap((paragraph) =>
    evenly(paragraph, Math.ceil(needed * Math.max(LEAST_SHARE, paragraph.length / PLACES_FOR_A_COPY))),
  );
  const wanted = Math.max(least, 2 * needed);
  if (chosen.length >= wanted) return chosen;
  const taken = new Set(chosen);
  const free = places.filter((place) => !taken.has(place));
  return [...chosen, ...evenly(free, wanted - chosen.length)].sort((a, b) => a - b);
}

function byParagraph(text: string, places: readonly number[]): number[][] {
  const paragraphs: number[][] = [];
  let first = 0;
  for (const { index, 0: ending } of text.matchAll(PARAGRAPH_END)) {
    let next = first;
    while (next < places.length && places[next] < index + ending.length) next++;
    if (next > first) paragraphs.push(places.slice(first, next));
    first = next;
  }
  return [...paragraphs, places.slice(first)];
}

function evenly(places: readonly number[], most: number): number[] {
  const count = Math.min(most, places.length);
  return Array.from({ length: count }, (_, at) => places[Math.floor(((at + 0.5) * places.length) / count)]);
}
