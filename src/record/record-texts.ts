// The one way into a record, for every front end.
import { FiligreeError } from '../core/errors';
import { requireTextSize } from '../core/limits';
import { addedText } from './added';
import { type Contents, contentsOf, type Entry } from './contents';
import type { RecordKey } from './fingerprints';
import { embedderOf, requireSameEmbedder, type SentenceModel } from './embedder';
import { printOf, rotationOf, sentencesIn, wordingOf } from './sentences';
import { addEntries, requireOwnRecord, withSegments } from './store';

export interface Destination {
  /** The record's folder. */
  readonly store: string;
  readonly key: RecordKey;
}

/** What one tool wrote at one time. It becomes one entry. */
export interface Writing {
  readonly label: string;
  readonly texts: readonly string[];
  /** What stood in their place before. */
  readonly earlier?: readonly string[];
  /** What the tool was shown, such as a prompt. What it quotes of that is not its own. */
  readonly shown?: string;
}

export interface RecordOptions {
  /** With it, the texts can be found reworded too. */
  readonly model?: SentenceModel;
  readonly joinBytes?: number;
  readonly time?: number;
}

export const OWN_LABEL = 'Filigree';
export const DEFAULT_LABEL = 'Unnamed tool';
export const NOTHING_RECORDED = 'It has no run of 12 new words, so nothing was recorded.';

const MAX_LABEL_LENGTH = 200;
const UNFIT = /[\p{Cc}\p{Cs}\p{Bidi_Control}\u2028\u2029]/gu;

/** For a label that comes from a program, which must not fail over it. */
export function cleanLabel(label: string): string {
  return label.normalize('NFC').slice(0, MAX_LABEL_LENGTH).replace(UNFIT, ' ').trim() || DEFAULT_LABEL;
}

export function requireLabel(label: string): string {
  if (cleanLabel(label) === label.normalize('NFC').trim()) return cleanLabel(label);
  throw new FiligreeError('bad-input', `A label must be one line of 1 to ${MAX_LABEL_LENGTH} characters.`);
}

/** Gives each writing's entry, or undefined where it had too little that was new. */
export async function recordTexts(
  { store, key }: Destination,
  writings: readonly Writing[],
  { model, joinBytes, time }: RecordOptions = {},
): Promise<(Entry | undefined)[]> {
  requireOwnRecord(store, key);
  const stretches = writings.map(stretchesOf);
  let parts = writings.map(({ label }, at) => contentsOf(stretches[at], cleanLabel(label), key, time));
  if (model) parts = await withPrints(parts, stretches, { store, key }, model);
  await addEntries(
    store,
    key,
    parts.filter((part) => part !== undefined),
    joinBytes,
  );
  return parts.map((part) => part?.entries[0]);
}

export function stretchesOf({ texts, earlier = [], shown }: Writing): string[] {
  for (const text of [...texts, ...earlier]) requireTextSize(text.length, 'The text');
  return texts.flatMap((text) => addedText(earlier, text, shown));
}

async function withPrints(
  parts: readonly (Contents | undefined)[],
  stretches: readonly (readonly string[])[],
  { store, key }: Destination,
  model: SentenceModel,
): Promise<(Contents | undefined)[]> {
  const embedder = await embedderOf(model);
  withSegments(store, (segments) => requireSameEmbedder(segments, embedder));
  const sentences = stretches.map((texts, at) =>
    parts[at] ? texts.flatMap((text) => sentencesIn(text).map((span) => wordingOf(text, span))) : [],
  );
  const [vectors, rotate] = [await model.embed(sentences.flat()), rotationOf(key)];
  let used = 0;
  return parts.map((part, at) => {
    const own = vectors.slice(used, (used += sentences[at].length));
    if (!part || own.length === 0) return part;
    const prints = Buffer.concat(own.map((vector) => new Uint8Array(printOf(rotate(vector)).buffer)));
    return { ...part, entries: [{ ...part.entries[0], sentences: own.length }], prints, embedder };
  });
}
