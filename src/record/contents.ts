// Entries in memory: how one is made from a text, and how many become one file's contents.
import { randomBytes } from 'node:crypto';
import { readWholeWords } from '../core/text/whole-words';
import { fingerprintsOf, LEAST_RUN_WORDS, type RecordKey } from './fingerprints';

export const PRINT_BYTES = 64;

export interface Entry {
  /** 16 hex digits. */
  readonly id: string;
  /** Milliseconds since 1970. */
  readonly time: number;
  readonly label: string;
  readonly words: number;
  /** How many checks and how many sentences' prints are its own. */
  readonly grams: number;
  readonly sentences: number;
}

/** The sentence model that made some prints. */
export interface Embedder {
  /** A Hub id, or a folder. */
  readonly source: string;
  /** Its print of a fixed sentence, in base64, which tells the same model under another name. */
  readonly probe: string;
}

export interface Contents {
  /** Oldest first. `checks` and `prints` are in their order. */
  readonly entries: readonly Entry[];
  readonly checks: Uint8Array;
  /** Pairs of a place in `checks` and a hash. `joined` sorts them by hash, and then by place. */
  readonly anchors: Uint32Array;
  readonly prints: Uint8Array;
  readonly embedder?: Embedder;
  /** The ids of dropped entries, so that they stay dropped when an older copy is merged in. */
  readonly dropped: readonly string[];
}

export const NO_CONTENTS: Contents = {
  entries: [],
  checks: new Uint8Array(),
  anchors: new Uint32Array(),
  prints: new Uint8Array(),
  dropped: [],
};

/** One entry for some stretches of text. No match crosses from one into the next. Undefined if all are too short. */
export function contentsOf(
  stretches: readonly string[],
  label: string,
  key: RecordKey,
  time: number = Date.now(),
): Contents | undefined {
  const runs = stretches.map((text) => readWholeWords(text).hashes).filter(({ length }) => length >= LEAST_RUN_WORDS);
  if (runs.length === 0) return undefined;
  const parts = runs.map((hashes) => fingerprintsOf(hashes, key));
  const checks = new Uint8Array(total(parts, (part) => part.checks.length + 1));
  const anchors = new Uint32Array(total(parts, (part) => part.anchors.length));
  let [place, used] = [0, 0];
  for (const part of parts) {
    checks.set(part.checks, place);
    part.anchors.forEach((value, at) => (anchors[used++] = at & 1 ? value : place + value));
    // The place that is left out is a barrier.
    place += part.checks.length + 1;
  }
  const words = total(runs, ({ length }) => length);
  const entry = { id: randomBytes(8).toString('hex'), time, label, words, grams: checks.length, sentences: 0 };
  return { ...NO_CONTENTS, entries: [entry], checks, anchors };
}

/** Holds each entry once, and none that is among `dropped`. The parts with prints must share their embedder. */
export function joined(parts: readonly Contents[], dropped: ReadonlySet<string> = new Set()): Contents {
  const seen = new Set(dropped);
  const kept: { entry: Entry; part: number; gram: number; sentence: number }[] = [];
  parts.forEach(({ entries }, part) => {
    let [gram, sentence] = [0, 0];
    for (const entry of entries) {
      if (!seen.has(entry.id)) kept.push({ entry, part, gram, sentence });
      seen.add(entry.id);
      gram += entry.grams;
      sentence += entry.sentences;
    }
  });
  kept.sort((a, b) => a.entry.time - b.entry.time);

  const checks = new Uint8Array(total(kept, ({ entry }) => entry.grams));
  const prints = new Uint8Array(PRINT_BYTES * total(kept, ({ entry }) => entry.sentences));
  // For each old place, the new one plus 1, or 0 if its entry is left out.
  const moved = parts.map((part) => new Uint32Array(part.checks.length));
  let [place, printed] = [0, 0];
  for (const { entry, part, gram, sentence } of kept) {
    checks.set(parts[part].checks.subarray(gram, gram + entry.grams), place);
    prints.set(
      parts[part].prints.subarray(PRINT_BYTES * sentence, PRINT_BYTES * (sentence + entry.sentences)),
      printed,
    );
    for (let at = 0; at < entry.grams; at++) moved[part][gram + at] = ++place;
    printed += PRINT_BYTES * entry.sentences;
  }

  const anchors = new Uint32Array(total(parts, (part) => part.anchors.length));
  let used = 0;
  parts.forEach(({ anchors: old }, part) => {
    for (let at = 0; at < old.length; at += 2) {
      if (moved[part][old[at]] === 0) continue;
      anchors[used++] = moved[part][old[at]] - 1;
      anchors[used++] = old[at + 1];
    }
  });
  new BigUint64Array(anchors.buffer, 0, used / 2).sort();
  return {
    entries: kept.map(({ entry }) => entry),
    checks,
    anchors: anchors.subarray(0, used),
    prints,
    embedder: prints.length > 0 ? parts.find(({ embedder }) => embedder)?.embedder : undefined,
    dropped: [...new Set(parts.flatMap((part) => part.dropped))],
  };
}

function total<T>(items: readonly T[], sizeOf: (item: T) => number): number {
  return items.reduce((sum, item) => sum + sizeOf(item), 0);
}
