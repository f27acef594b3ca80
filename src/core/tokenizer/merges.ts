import { idOfPiece, pieceOfId, type PieceTable } from './pieces';

export type MergeRules = readonly (string | readonly [string, string])[];

const NONE = -1;
/** A queue entry holds a rule's rank above the position of the pair's left symbol. */
const POSITIONS = 2 ** 26;

/**
 * Byte-pair encoding of one word, on ids. The library looks up each pair as a JSON text, which took most of the time
 * of a check. Rules apply in order of rank, and from the left.
 */
export function mergeWord(word: string, pieces: PieceTable, rules: Int32Array): string[] {
  const characters = [...word];
  const symbols = characters.map((character) => idOfPiece(pieces, character) ?? NONE);
  const merged: string[] = [];
  const next = merge(symbols, rules);
  for (let at = 0; at < symbols.length; at = next[at]) merged.push(pieceOfId(pieces, symbols[at]) ?? characters[at]);
  return merged;
}

/** Like `mergeWord`, in place, for a few ids. Looking at every pair is then quicker than keeping a queue. */
export function mergeFew(symbols: number[], rules: Int32Array): number[] {
  for (;;) {
    let best = NONE;
    let bestSlot = NONE;
    for (let at = 1; at < symbols.length; at++) {
      const slot = slotOf(rules, symbols[at - 1], symbols[at]);
      if (rules[slot] === 0 || (best !== NONE && rules[slot + 2] >= rules[bestSlot + 2])) continue;
      best = at;
      bestSlot = slot;
    }
    if (best === NONE) return symbols;
    symbols[best - 1] = rules[bestSlot + 3];
    for (let at = best + 1; at < symbols.length; at++) symbols[at - 1] = symbols[at];
    symbols.pop();
  }
}

/** An open-addressed table with four words in a slot: left id + 1, right id, rank and the merged id. */
export function indexRules(rules: MergeRules, pieces: PieceTable): Int32Array {
  const table = new Int32Array(4 * 2 ** Math.ceil(Math.log2(2 * rules.length + 2)));
  rules.forEach((rule, rank) => {
    const [first, second] = typeof rule === 'string' ? rule.split(' ') : rule;
    const [left, right, merged] = [first, second, first + second].map((piece) => idOfPiece(pieces, piece));
    if (left === undefined || right === undefined || merged === undefined) return;
    table.set([left + 1, right, rank, merged], slotOf(table, left, right));
  });
  return table;
}

function slotOf(table: Int32Array, left: number, right: number): number {
  const mask = table.length - 4;
  let slot = (Math.imul(Math.imul(left, 0x9e3779b1) + right, 0x85ebca6b) >>> 7) & mask;
  while (table[slot] !== 0 && (table[slot] !== left + 1 || table[slot + 1] !== right)) slot = (slot + 4) & mask;
  return slot;
}

/** Merges in place, and returns the position of the symbol after each one that is left. */
function merge(symbols: number[], table: Int32Array): number[] {
  const next = symbols.map((_, at) => at + 1);
  const previous = symbols.map((_, at) => at - 1);
  const queue: number[] = [];
  const ruleAt = (at: number): number => {
    if (at < 0 || next[at] === symbols.length) return NONE;
    const slot = slotOf(table, symbols[at], symbols[next[at]]);
    return table[slot] === 0 ? NONE : slot;
  };
  const offer = (at: number): void => {
    const slot = ruleAt(at);
    if (slot !== NONE) push(queue, table[slot + 2] * POSITIONS + at);
  };
  for (let at = 0; at < symbols.length; at++) offer(at);
  while (queue.length > 0) {
    const entry = popLeast(queue);
    const rank = Math.floor(entry / POSITIONS);
    const at = (entry - rank * POSITIONS) | 0;
    const slot = ruleAt(at);
    // An earlier merge has changed this pair.
    if (slot === NONE || table[slot + 2] !== rank) continue;
    symbols[at] = table[slot + 3];
    symbols[next[at]] = NONE;
    next[at] = next[next[at]];
    if (next[at] < symbols.length) previous[next[at]] = at;
    offer(previous[at]);
    offer(at);
  }
  return next;
}

function push(heap: number[], entry: number): void {
  let at = heap.length;
  for (; at > 0 && heap[(at - 1) >> 1] > entry; at = (at - 1) >> 1) heap[at] = heap[(at - 1) >> 1];
  heap[at] = entry;
}

function popLeast(heap: number[]): number {
  const least = heap[0];
  const last = heap.pop() as number;
  let at = 0;
  for (let child = 1; child < heap.length; at = child, child = 2 * at + 1) {
    if (child + 1 < heap.length && heap[child + 1] < heap[child]) child++;
    if (heap[child] >= last) break;
    heap[at] = heap[child];
  }
  if (heap.length > 0) heap[at] = last;
  return least;
}
