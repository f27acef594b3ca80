// Finds text that follows a recorded one sentence by sentence, in other words or another language.
// Texts on one subject have alike sentences everywhere. So a pair counts only for how far it outdoes its rivals.
import type { Span } from '../core/detection/report';
import { sum } from '../core/stats/sum';
import type { Entry } from './contents';
import type { RecordKey } from './fingerprints';
import type { Found } from './same-words';
import type { Segment } from './segment';
import { embedderOf, requireSameEmbedder, type SentenceModel } from './embedder';
import { bitsApart, cosineTo, PRINT_BITS, printOf, rotationOf, sentencesIn, wordingOf } from './sentences';
import { isDropped, keyFor, withSegments } from './store';

/** In cosines. A pair earns at most one point, for standing `FULL_LEAD` above the highest of its three floors. */
const FLOOR = 0.45;
const FULL_LEAD = 0.25;
/** The floors from the two next likest sentences in both texts, and from the third likest elsewhere in the record. */
const BELOW_RIVALS = 0.05;
const BELOW_RECORD = 0.1;
const SKIP_POINTS = 1 / 4;
/** So it takes four sentences at the least. */
const LEAST_POINTS = 3.75;

/** Long texts are compared in blocks of this many sentences, which overlap by half. */
const BLOCK = { text: 24, entry: 48 };
const [MAX_NEIGHBOURS, MAX_CANDIDATES] = [32, 8];
/** A cosine of 0.55, and the same with room for noise in a print's first quarter. */
const NEIGHBOUR_BITS = { whole: 161, quarter: 53 };
/** Prints this close are of one sentence, which was recorded twice. */
const TWIN_BITS = 40;
/** What a sentence that is too short to count may take up between two that match. */
const BRIDGED_CHARACTERS = 40;
const WORDS = PRINT_BITS / 32;

/** A recorded sentence that is like one of the text's. */
interface Neighbour {
  readonly segment: Segment;
  readonly place: number;
  readonly cosine: number;
  readonly entry: Entry;
  /** The place of its entry's first sentence. */
  readonly first: number;
}

interface Sentence {
  readonly rotatedFor: (segment: Segment) => Float32Array;
  /** Likest first. */
  readonly neighbours: readonly Neighbour[];
}

export async function findReworded(
  text: string,
  { store, keys }: { readonly store: string; readonly keys: readonly RecordKey[] },
  model: SentenceModel,
): Promise<Found[]> {
  const spans = sentencesIn(text);
  if (spans.length < LEAST_POINTS) return [];
  const embedder = await embedderOf(model);
  const vectors = await model.embed(spans.map((span) => wordingOf(text, span)));
  const rotations = new Map(keys.map((key) => [key, rotationOf(key)]));
  const owners = withSegments(store, (segments) => {
    requireSameEmbedder(segments, embedder);
    const sentences = vectors.map((vector) => {
      const rotated = new Map([...rotations].map(([key, rotate]) => [key, rotate(vector)]));
      const rotatedFor = (segment: Segment): Float32Array => rotated.get(keyFor(segment, keys)) as Float32Array;
      return { rotatedFor, neighbours: neighboursOf(rotatedFor, segments) };
    });
    return ownersOf(sentences);
  });
  return joinedSpans(spans, owners);
}

function neighboursOf(rotatedFor: Sentence['rotatedFor'], segments: readonly Segment[]): Neighbour[] {
  const near: { segment: Segment; place: number; bits: number }[] = [];
  for (const segment of segments.filter(({ embedder }) => embedder)) {
    const [print, prints] = [printOf(rotatedFor(segment)), segment.prints()];
    for (let offset = 0; offset < prints.length; offset += WORDS) {
      let bits = bitsApart(print, prints, offset, 0, WORDS / 4);
      if (bits > NEIGHBOUR_BITS.quarter) continue;
      bits += bitsApart(print, prints, offset, WORDS / 4, WORDS);
      if (bits <= NEIGHBOUR_BITS.whole) near.push({ segment, place: offset / WORDS, bits });
    }
  }
  return near
    .sort((a, b) => a.bits - b.bits)
    .slice(0, MAX_NEIGHBOURS)
    .map(({ segment, place }) => {
      const index = segment.indexOf('sentence', place);
      const cosine = cosineTo(rotatedFor(segment), segment.prints(), WORDS * place);
      return { segment, place, cosine, entry: segment.entry(index), first: segment.endOf('sentence', index - 1) };
    })
    .filter(({ entry }) => !isDropped(segments, entry))
    .sort((a, b) => b.cosine - a.cosine);
}

/** For each sentence, the entry that it follows best, and of equals the oldest. */
function ownersOf(sentences: readonly Sentence[]): (Entry | undefined)[] {
  const chains: { points: number; entry: Entry; rows: number[] }[] = [];
  for (let from = 0; from === 0 || from + BLOCK.text / 2 < sentences.length; from += BLOCK.text / 2) {
    const block = sentences.slice(from, from + BLOCK.text);
    for (const candidate of candidatesFor(block)) {
      const { points, rows } = bestChain(block, candidate);
      if (points >= LEAST_POINTS) chains.push({ points, entry: candidate.entry, rows: rows.map((row) => from + row) });
    }
  }
  const owners = new Array<Entry | undefined>(sentences.length);
  for (const { entry, rows } of chains.sort((a, b) => a.points - b.points || b.entry.time - a.entry.time))
    for (const row of rows) owners[row] = entry;
  return owners;
}

/** A block of an entry's sentences. */
interface Candidate extends Pick<Neighbour, 'segment' | 'entry'> {
  readonly from: number;
  readonly to: number;
  /** For each row that has a neighbour in it, how far the likest stands above the floor. */
  readonly leads: Map<number, number>;
}

function candidatesFor(block: readonly Sentence[]): Candidate[] {
  const [candidates, half] = [new Map<string, Candidate>(), BLOCK.entry / 2];
  block.forEach(({ neighbours }, row) => {
    for (const { segment, entry, first, place, cosine } of neighbours) {
      const latest = Math.floor((place - first) / half);
      for (const step of latest > 0 ? [latest - 1, latest] : [0]) {
        const [name, from] = [`${entry.id} ${step}`, first + step * half];
        const to = Math.min(from + BLOCK.entry, first + entry.sentences);
        const candidate = candidates.get(name) ?? { segment, entry, from, to, leads: new Map<number, number>() };
        if (!candidate.leads.has(row)) candidate.leads.set(row, cosine - FLOOR);
        candidates.set(name, candidate);
      }
    }
  });
  const weightOf = ({ leads }: Candidate): number => sum([...leads.values()]);
  return [...candidates.values()]
    .filter(({ leads }) => leads.size > 1)
    .sort((a, b) => weightOf(b) - weightOf(a) || a.entry.time - b.entry.time)
    .slice(0, MAX_CANDIDATES);
}

/** The best local alignment in order (Smith and Waterman, 1981), and the rows that belong to it. */
function bestChain(block: readonly Sentence[], candidate: Candidate): { points: number; rows: number[] } {
  const { segment, from, to } = candidate;
  const cosines = block.map(({ rotatedFor }) =>
    Array.from({ length: to - from }, (_, column) =>
      cosineTo(rotatedFor(segment), segment.prints(), WORDS * (from + column)),
    ),
  );
  const inRow = cosines.map(rivalsAmong);
  const inColumn = cosines[0].map((_, column) => rivalsAmong(cosines.map((row) => row[column])));
  type Chain = { readonly points: number; readonly row?: number; readonly before?: Chain };
  const none: Chain = { points: 0 };
  let [best, above] = [none, new Array<Chain>(to - from + 1).fill(none)];
  cosines.forEach((values, row) => {
    const floor = Math.max(FLOOR, thirdElsewhere(block[row], candidate) - BELOW_RECORD);
    const here = [none];
    values.forEach((cosine, column) => {
      const rivals = (inRow[row](cosine) + inColumn[column](cosine)) / 2;
      const earned = Math.min(1, (cosine - Math.max(floor, rivals - BELOW_RIVALS)) / FULL_LEAD);
      const [diagonal, up, left] = [above[column], above[column + 1], here[column]];
      const own = cosine >= FLOOR ? row : undefined;
      const ways = [
        { points: diagonal.points + earned, row: own, before: diagonal },
        // The other half of a sentence that was split costs nothing.
        earned > 0 ? { points: up.points, row, before: up } : { points: up.points - SKIP_POINTS, before: up },
        { points: left.points - SKIP_POINTS, before: left },
      ];
      here.push(ways.reduce<Chain>((a, b) => (b.points > a.points ? b : a), none));
      if (here[column + 1].points > best.points) best = here[column + 1];
    });
    above = here;
  });
  const rows: number[] = [];
  for (let link: Chain | undefined = best; link; link = link.before) if (link.row !== undefined) rows.push(link.row);
  return { points: best.points, rows };
}

/** For one of these values, the mean of the two highest others. */
function rivalsAmong(values: readonly number[]): (own: number) => number {
  const [first, second = FLOOR, third = FLOOR] = values.toSorted((a, b) => b - a);
  return (own) => (own >= second ? first + second + third - own : first + second) / 2;
}

/** How like a sentence the record is apart from this entry, and from other copies of its sentence. */
function thirdElsewhere({ neighbours }: Sentence, { entry }: Candidate): number {
  const own = neighbours.find((neighbour) => neighbour.entry.id === entry.id);
  const print = own?.segment.prints().subarray(WORDS * own.place);
  const isTwin = ({ segment, place }: Neighbour): boolean =>
    print !== undefined && bitsApart(print, segment.prints(), WORDS * place, 0, WORDS) <= TWIN_BITS;
  return neighbours.filter((other) => other.entry.id !== entry.id && !isTwin(other)).at(2)?.cosine ?? 0;
}

function joinedSpans(spans: readonly Span[], owners: readonly (Entry | undefined)[]): Found[] {
  const found: Found[] = [];
  spans.forEach((span, at) => {
    const [entry, last] = [owners[at], found.at(-1)];
    if (!entry) return;
    const goesOn = last && owners[at - 1]?.id === entry.id && span.start - last.end <= BRIDGED_CHARACTERS;
    if (goesOn) found[found.length - 1] = { ...last, end: span.end };
    else found.push({ ...span, entry });
  });
  return found;
}
