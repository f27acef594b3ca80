import { FiligreeError } from '../errors';
import { type Evidence, UNSCORED } from '../evidence';
import type { Engine } from '../generation/engine';
import { Utf8Stream } from '../generation/text-stream';
import type { ViewName } from './report';

/** The model reads a few hundred tokens a second on a CPU. */
export const MAX_DEEP_CHARACTERS = 100_000;

const TEMPERATURE = 0.7;
/** A token that the model expects more strongly than this left the mark little room. */
const FORCED_CHANCE = 1 / Math.E;
const WINDOW_TOKENS = 1024;
const CONTEXT_CHARACTERS = 2000;
/** How far a token may be from its expected place, where the tokenizer normalised the text. */
const SLIP = 32;

/** What `findFreeChoices` gave for each view. Nothing is scored in a view that the model did not read. */
export type FreeChoices = Readonly<Partial<Record<ViewName, Uint8Array>>>;

export interface ReadingHooks {
  readonly signal?: AbortSignal;
  readonly onProgress?: (fraction: number) => void;
}

/**
 * For each character of `text`, 1 if the model had a free choice there, after SWEET (Lee et al. 2024). `before`
 * is context only. No key is involved, so leaving out the other positions keeps every test exact.
 */
export async function findFreeChoices(
  engine: Engine,
  before: string,
  text: string,
  hooks: ReadingHooks = {},
): Promise<Uint8Array> {
  requireDeepSize(text.length, 'The text');
  const whole = before.slice(-CONTEXT_CHARACTERS) + text;
  const tokens = engine.encode(whole.replace(/\r\n?/g, '\n'));
  const isFree = await judgeTokens(engine, tokens, hooks);

  const free = new Uint8Array(whole.length);
  const utf8 = new Utf8Stream();
  let cursor = 0;
  let pendingIsFree = false;
  tokens.forEach((token, index) => {
    const decoded = utf8.push(engine.vocabulary.bytesOf(token));
    const pieceIsFree = pendingIsFree || isFree[index];
    pendingIsFree = decoded === '' && pieceIsFree;
    for (const piece of decoded.match(/\S+/g) ?? []) {
      const start = locate(piece, whole, cursor);
      if (start < 0) continue;
      cursor = start + piece.length;
      if (pieceIsFree) free.fill(1, start, cursor);
    }
  });
  return free.subarray(whole.length - text.length);
}

export function requireDeepSize(length: number, source: string): void {
  if (length <= MAX_DEEP_CHARACTERS) return;
  throw new FiligreeError(
    'too-large',
    `${source} is over Deep Check's limit of 100,000 characters. Check a part of it.`,
  );
}

async function judgeTokens(engine: Engine, tokens: number[], { signal, onProgress }: ReadingHooks): Promise<boolean[]> {
  const window = Math.min(WINDOW_TOKENS, engine.contextLength - 1);
  const startToken = tokens.slice(0, 1).filter((token) => engine.vocabulary.specialTokens.has(token));
  // Nothing predicts the first token.
  const isFree = [startToken.length === 0];
  while (isFree.length < tokens.length) {
    // Each window rereads the end of the one before as its context.
    const from = Math.max(0, isFree.length - (window >> 2) - 1);
    const lead = from > 0 ? startToken : [];
    let next = from + 1 - lead.length;
    for await (const logits of engine.logitsAlong([
      ...lead,
      ...tokens.slice(from, Math.min(from + window, tokens.length - 1)),
    ])) {
      signal?.throwIfAborted();
      if (next === isFree.length) isFree.push(wasFree(tokens[next], logits));
      if (next++ % 32 === 0) onProgress?.(isFree.length / tokens.length);
    }
  }
  return isFree;
}

function wasFree(token: number, logits: Float32Array): boolean {
  const negligible = logits[token] - 12;
  let total = 0;
  for (let other = 0; other < logits.length && total * FORCED_CHANCE <= 1; other++) {
    if (logits[other] > negligible) total += Math.exp((logits[other] - logits[token]) / TEMPERATURE);
  }
  return 1 / total < FORCED_CHANCE;
}

function locate(piece: string, text: string, cursor: number): number {
  while (/\s/.test(text.charAt(cursor))) cursor++;
  for (let slip = 0; slip <= SLIP; slip++) {
    if (text.startsWith(piece, cursor + slip)) return cursor + slip;
    if (slip <= cursor && text.startsWith(piece, cursor - slip)) return cursor - slip;
  }
  return -1;
}

/** Keeps the scores whose first appearance was a free choice. */
export function keepFreeChoices(
  { positions, scores, distribution }: Evidence,
  free: Uint8Array = new Uint8Array(),
): Evidence {
  const { count, starts, ends } = positions;
  const firsts = positions.firsts.filter((position) => free.subarray(starts[position], ends[position]).includes(1));
  const renumbered = new Map(Array.from(firsts, (position, identity) => [positions.identities[position], identity]));
  const identities = positions.identities.map((old) => renumbered.get(old) ?? UNSCORED);
  return {
    positions: { count, starts, ends, firsts, identities },
    scores: Float64Array.from(renumbered.keys(), (old) => scores[old]),
    distribution,
  };
}
