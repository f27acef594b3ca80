import { type Positions, withLazyOffsets } from '../../evidence';
import { exponentialNull } from '../../stats/gamma';
import type { Reading, Revision, Subject } from '../scheme';
import { gramBlocks, gramCipher, newCipher, scoreGrams, scoreSharedGrams } from './draws';
import { GramIndex } from './grams';
import { findGrams } from './grams-kernel';
import { reread, revisedHashes } from './reread';
import { readWords, type Words } from './words';

/** Past this many grams, their blocks take too much memory to keep. */
const MAX_KEPT_BLOCKS = 2 ** 20;

export function read(secret: string, context: number, subject: Subject): Reading {
  const { revision } = subject;
  if (revision) return readRevision(secret, context, subject, revision);
  return subject.shared(`filigree-1 reader ${context}`, () => readerFor(wordsOf(subject), context))(secret);
}

/** Does the work that is the same for every key. */
function readerFor(words: Words, context: number): (secret: string) => Reading {
  const { identities, firsts, room } = findGrams(words, context);
  const positions = positionsOf(words, identities, firsts);
  let keys = 0;
  let blocks: Int32Array | undefined;
  return (secret) => {
    const { stemHashes } = words;
    if (++keys === 1 && room)
      return readingOf(
        positions,
        scoreSharedGrams({ secret, stemHashes, lasts: firsts, context, scores: room }),
        false,
      );
    if (keys === 2 && firsts.length <= MAX_KEPT_BLOCKS) blocks = gramBlocks(stemHashes, firsts, context);
    return readingOf(positions, scoreGrams(gramCipher(secret), stemHashes, firsts, context, blocks), true);
  };
}

/** For secrets that are used once. Nothing is kept of them, and each reading overwrites the last. */
export function readerForMany(context: number, subject: Subject): (secret: string) => Reading {
  const words = wordsOf(subject);
  const { identities, firsts } = findGrams(words, context);
  const blocks = gramBlocks(words.stemHashes, firsts, context);
  const reading = readingOf(positionsOf(words, identities, firsts), new Float64Array(firsts.length), false);
  return (secret) => (
    scoreGrams(newCipher(secret), words.stemHashes, firsts, context, blocks, reading.scores),
    reading
  );
}

function positionsOf(words: Words, identities: Int32Array, firsts: Int32Array): Positions {
  const { offsetsBetween } = words;
  const count = identities.length;
  if (!offsetsBetween) return { count, starts: words.starts, ends: words.ends, identities, firsts };
  return withLazyOffsets({ count, identities, firsts }, count, offsetsBetween);
}

function readRevision(secret: string, context: number, subject: Subject, revision: Revision): Reading {
  const { original } = revision;
  const index = original.shared(
    `filigree-1 index ${context}`,
    () => new GramIndex(wordsOf(original).stemHashes, context),
  );
  const { positions, sources, stemHashes, newLasts } = subject.shared(`filigree-1 revision ${context}`, (text) =>
    reread(text, revision, wordsOf(original), index, context),
  );
  const known = original.shared(`filigree-1 scores ${context} ${secret}`, () => read(secret, context, original).scores);
  const added = scoreGrams(gramCipher(secret), stemHashes, newLasts, context);
  const scores = new Float64Array(positions.firsts.length);
  let count = 0;
  for (const { from, to } of sources) {
    scores.set(to <= known.length ? known.subarray(from, to) : [added[from - known.length]], count);
    count += to - from;
  }
  return { ...readingOf(positions, scores, true), rearranged: { original: known, runs: sources } };
}

const noFigures: Reading['native'] = () => ({});

function readingOf(positions: Positions, scores: Float64Array, ownsScores: boolean): Reading {
  return { positions, scores, distribution: exponentialNull, native: noFigures, ownsScores };
}

export function readsAlike(a: Subject, b: Subject): boolean {
  const [first, second] = [a, b]
    .map(stemHashesOf)
    .map((stemHashes) => Buffer.from(stemHashes.buffer, stemHashes.byteOffset, stemHashes.byteLength));
  return first.equals(second);
}

function stemHashesOf(subject: Subject): Int32Array {
  const { revision } = subject;
  if (!revision) return wordsOf(subject).stemHashes;
  return subject.shared('filigree-1 stem hashes', (text) => revisedHashes(text, revision, wordsOf(revision.original)));
}

function wordsOf(subject: Subject): Words {
  return subject.shared('filigree-1 words', (text) => readWords(text));
}
