import type { Tensor } from 'onnxruntime-node';
import { bytesOf, type CachePart, type Graph, type KeyValueCache, type Pass, type Tensors } from './graph';

interface Held {
  readonly tensors: Tensors;
  readonly length: number;
}

/** Feeds each pass the tensors that the pass before returned. It suits any graph, and on WebGPU they stay on the GPU. */
export class TensorCache implements KeyValueCache {
  readonly batches = false;
  private readonly slots: (Held | undefined)[] = [];

  /** With `ignoresSurplus`, the graph reads only as much of a tensor as the mask says, so none needs cutting. */
  constructor(
    private readonly graph: Graph,
    private readonly ignoresSurplus: boolean = false,
  ) {}

  take(from: number, to: number, length: number): number {
    const held = this.slots.at(from);
    const tensors = held && length > 0 ? this.cut(held, length) : undefined;
    this.put(to, tensors && { tensors, length });
    return tensors ? length : 0;
  }

  async run(slot: number, pass: Pass): Promise<Float32Array[]> {
    const { rows, present } = await this.graph.run(pass, this.slots.at(slot)?.tensors ?? this.empty());
    for (const part of this.graph.cacheParts) {
      const tensor = present[part.past];
      if (tensor.location === 'cpu')
        Object.assign(present, { [part.past]: this.graph.tensorOver(part, bytesOf(tensor), tensor.dims) });
    }
    this.put(slot, { tensors: present, length: pass.lengths[0] + pass.tokens[0].length });
    return rows;
  }

  clear(): void {
    for (const slot of this.slots.keys()) this.put(slot, undefined);
  }

  private cut({ tensors, length: heldLength }: Held, length: number): Tensors | undefined {
    const { cacheParts } = this.graph;
    if (length === heldLength) return tensors;
    // A recurrent state, or a window that has slid, cannot be wound back.
    if (cacheParts.some(({ past, lengthAxis }) => !(tensors[past].dims[lengthAxis] >= heldLength))) return undefined;
    if (this.ignoresSurplus) return tensors;
    if (Object.values(tensors).some(({ location }) => location !== 'cpu')) return undefined;
    return Object.fromEntries(cacheParts.map((part) => [part.past, this.shortened(part, tensors[part.past], length)]));
  }

  private shortened(part: CachePart, tensor: Tensor, length: number): Tensor {
    const bytes = bytesOf(tensor);
    const runs = product(tensor.dims.slice(0, part.lengthAxis));
    const run = bytes.length / runs;
    const kept = (run / tensor.dims[part.lengthAxis]) * length;
    const shorter = new Uint8Array(runs * kept);
    for (let at = 0; at < runs; at++) shorter.set(bytes.subarray(at * run, at * run + kept), at * kept);
    return this.graph.tensorOver(part, shorter, tensor.dims.with(part.lengthAxis, length));
  }

  private empty(): Tensors {
    const zeros = (part: CachePart): Tensor =>
      this.graph.tensorOver(
        part,
        new Uint8Array(product(part.emptyShape) * (part.type === 'float32' ? 4 : 2)),
        part.emptyShape,
      );
    return Object.fromEntries(this.graph.cacheParts.map((part) => [part.past, zeros(part)]));
  }

  private put(slot: number, held: Held | undefined): void {
    const old = this.slots.at(slot)?.tensors;
    this.slots[slot] = held;
    if (!old || this.slots.some((other) => other?.tensors === old)) return;
    // The garbage collector does not free GPU memory.
    for (const tensor of Object.values(old)) if (tensor.location === 'gpu-buffer') tensor.dispose();
  }
}

function product(sizes: readonly number[]): number {
  return sizes.reduce((a, b) => a * b, 1);
}
