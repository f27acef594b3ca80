import type { CachePart, Graph, KeyValueCache, Pass, Tensors } from './graph';

const GROWTH = 256;

/** Buffers of [slot, head, position, width] with room to spare, which the graph reads and writes where they lie. */
export class InPlaceCache implements KeyValueCache {
  readonly batches = true;
  private buffers: Uint8Array[] = [];
  private slots = 0;
  private capacity = 0;
  private views: { readonly of: string; readonly tensors: Tensors } | undefined;

  constructor(private readonly graph: Graph) {}

  static suits({ cacheParts }: Graph): boolean {
    return (
      cacheParts.length > 0 &&
      cacheParts.every(({ emptyShape, lengthAxis }) => emptyShape.length === 4 && lengthAxis === 2)
    );
  }

  take(from: number, to: number, length: number, shared: number): number {
    if (from === to) return length;
    this.reserve(to + 1, length);
    this.graph.cacheParts.forEach((part, index) => {
      const [heads, width] = measure(part);
      const at = (slot: number, head: number, position: number): number =>
        ((slot * heads + head) * this.capacity + position) * width;
      for (let head = 0; head < heads; head++)
        this.buffers[index].copyWithin(at(to, head, shared), at(from, head, shared), at(from, head, length));
    });
    return length;
  }

  run(firstSlot: number, pass: Pass): Promise<Float32Array[]> {
    const count = pass.tokens.length;
    this.reserve(firstSlot + count, Math.max(...pass.lengths) + pass.tokens[0].length);
    const of = `${firstSlot} ${count}`;
    if (this.views?.of !== of) this.views = { of, tensors: this.viewsOf(firstSlot, count) };
    return this.graph.runInPlace(pass, this.views.tensors);
  }

  clear(): void {
    [this.buffers, this.slots, this.capacity, this.views] = [[], 0, 0, undefined];
  }

  private viewsOf(firstSlot: number, count: number): Tensors {
    const entries = this.graph.cacheParts.map((part, index) => {
      const size = this.buffers[index].length / this.slots;
      const bytes = this.buffers[index].subarray(firstSlot * size, (firstSlot + count) * size);
      return [
        part.past,
        this.graph.tensorOver(part, bytes, part.emptyShape.with(0, count).with(2, this.capacity)),
      ] as const;
    });
    return Object.fromEntries(entries);
  }

  private reserve(wantedSlots: number, length: number): void {
    if (wantedSlots <= this.slots && length <= this.capacity) return;
    const slots = Math.max(wantedSlots, this.slots);
    const capacity = Math.max(GROWTH * Math.ceil(length / GROWTH), this.capacity);
    this.buffers = this.graph.cacheParts.map((part, index) => {
      const [heads, width] = measure(part);
      const larger = new Uint8Array(slots * heads * capacity * width);
      const run = this.capacity * width;
      for (let row = 0; row < this.slots * heads; row++)
        larger.set(this.buffers[index].subarray(row * run, (row + 1) * run), row * capacity * width);
      return larger;
    });
    [this.slots, this.capacity, this.views] = [slots, capacity, undefined];
  }
}

/** The number of heads, and the bytes of one position in one head. */
function measure({ emptyShape: [, heads, , width], type }: CachePart): [number, number] {
  return [heads, width * (type === 'float32' ? 4 : 2)];
}
