/** A vocabulary in flat arrays, which load many times faster than a `Map` can be filled. */
export interface PieceTable {
  /** Every entry's piece, one after another. Entry n runs from `starts[n]` to `starts[n + 1]`. */
  readonly text: string;
  readonly starts: Int32Array;
  readonly ids: Int32Array;
  /** For each id, 1 + its entry, or 0. */
  readonly entries: Int32Array;
  /** Open addressing. A slot holds 1 + an entry, or 0. */
  readonly slots: Int32Array;
}

/** Where a piece or an id comes twice, the later entry holds. */
export function tablePieces(pairs: readonly (readonly [piece: string, id: number])[]): PieceTable {
  const starts = new Int32Array(pairs.length + 1);
  pairs.forEach(([piece], entry) => (starts[entry + 1] = starts[entry] + piece.length));
  const ids = Int32Array.from(pairs, ([, id]) => id);
  const table = {
    text: pairs.map(([piece]) => piece).join(''),
    starts,
    ids,
    entries: new Int32Array(ids.reduce((highest, id) => Math.max(highest, id), -1) + 1),
    slots: new Int32Array(2 ** Math.ceil(Math.log2(1.5 * pairs.length + 2))),
  };
  pairs.forEach(([piece, id], entry) => (table.slots[slotOf(table, piece)] = table.entries[id] = entry + 1));
  return table;
}

export function idOfPiece(table: PieceTable, piece: string): number | undefined {
  const entry = table.slots[slotOf(table, piece)];
  return entry === 0 ? undefined : table.ids[entry - 1];
}

export function pieceOfId({ text, starts, entries }: PieceTable, id: number): string | undefined {
  const entry = id >= 0 && id < entries.length ? entries[id] : 0;
  return entry === 0 ? undefined : text.slice(starts[entry - 1], starts[entry]);
}

function slotOf({ text, starts, slots }: PieceTable, piece: string): number {
  let hash = 0;
  for (let at = 0; at < piece.length; at++) hash = Math.imul((hash ^ (hash >>> 15)) + piece.charCodeAt(at), 0x9e3779b1);
  for (let slot = hash >>> (Math.clz32(slots.length) + 1); ; slot = (slot + 1) & (slots.length - 1)) {
    const entry = slots[slot];
    if (entry === 0) return slot;
    if (starts[entry] - starts[entry - 1] === piece.length && text.startsWith(piece, starts[entry - 1])) return slot;
  }
}
