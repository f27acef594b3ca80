import type { InferenceSession, Tensor } from 'onnxruntime-node';
import { fromHalves } from '../half-floats';
import type { Runtime } from './runtime';

/** One tensor of the model's memory of earlier tokens. */
export interface CachePart {
  readonly past: string;
  readonly present: string;
  readonly type: 'float32' | 'float16';
  /** Its shape for one sequence of no tokens. */
  readonly emptyShape: readonly number[];
  /** The axis that grows with each token, or −1 for a state of fixed size. */
  readonly lengthAxis: number;
}

/** The same number of new tokens for each of several sequences. */
export interface Pass {
  readonly tokens: readonly (readonly number[])[];
  /** How many tokens of each sequence are in the cache. */
  readonly lengths: readonly number[];
  /** How many rows of scores are wanted for each sequence, counting from its end. */
  readonly keep: number;
}

export type Tensors = Readonly<Record<string, Tensor>>;

/** A decoder's graph, whichever of the usual inputs it takes. */
export class Graph {
  readonly cacheParts: readonly CachePart[];

  constructor(
    private readonly runtime: Runtime,
    private readonly session: InferenceSession,
    attentionHeads: number,
    /** In the split layout, it makes the decoder's input from the token ids. */
    private readonly embeddings?: InferenceSession,
  ) {
    this.cacheParts = session.inputMetadata.flatMap((input): CachePart[] => {
      if (!input.isTensor || !input.name.startsWith('past')) return [];
      const sizeOf = (axis: string | number): number =>
        typeof axis === 'number' ? axis : /heads/.test(axis) ? attentionHeads : Number(/batch/.test(axis));
      const emptyShape = input.shape.map(sizeOf);
      // "past_key_values.0.key" comes from "present.0.key", and a hybrid model's "past_conv.0" from "present_conv.0".
      const present = input.name.replace(/^past(_key_values)?/, 'present');
      return [
        {
          past: input.name,
          present,
          type: input.type as CachePart['type'],
          emptyShape,
          lengthAxis: emptyShape.indexOf(0),
        },
      ];
    });
  }

  /** A tensor over `bytes`, with no copy. */
  tensorOver({ type }: CachePart, bytes: Uint8Array, shape: readonly number[]): Tensor {
    const { buffer, byteOffset, byteLength } = bytes;
    const { Tensor } = this.runtime;
    if (type === 'float32') return new Tensor(type, new Float32Array(buffer, byteOffset, byteLength / 4), shape);
    // Where Float16Array exists the constructor switches to it, and the binding wants plain 16-bit words.
    const cpuData = new Uint16Array(buffer, byteOffset, byteLength / 2);
    return Object.assign(new Tensor(type, cpuData, shape), { cpuData });
  }

  async run(pass: Pass, past: Tensors): Promise<{ rows: Float32Array[]; present: Tensors }> {
    const outputs = await this.session.run({ ...(await this.inputsFor(pass)), ...past });
    const present = Object.fromEntries(this.cacheParts.map((part) => [part.past, outputs[part.present]]));
    return { rows: rowsOf(outputs.logits, pass.keep), present };
  }

  /** Has the graph write the new tokens into `cache` itself. Only a fused attention operator can. */
  async runInPlace(pass: Pass, cache: Tensors): Promise<Float32Array[]> {
    if (this.session.outputNames[0] !== 'logits') throw new Error('the scores are not its first output');
    const fetches = {
      logits: null,
      ...Object.fromEntries(this.cacheParts.map(({ past, present }) => [present, cache[past]])),
    };
    return rowsOf(
      await this.runtime.runForFirstOutput(this.session, { ...(await this.inputsFor(pass)), ...cache }, fetches),
      pass.keep,
    );
  }

  private async inputsFor({ tokens, lengths, keep }: Pass): Promise<Tensors> {
    const { Tensor } = this.runtime;
    const count = tokens[0].length;
    const total = Math.max(...lengths) + count;
    const mask = new BigInt64Array(tokens.length * total);
    lengths.forEach((length, row) => mask.fill(1n, row * total, row * total + length + count));
    const table = (values: readonly number[]): Tensor =>
      new Tensor('int64', BigInt64Array.from(values, BigInt), [tokens.length, count]);
    const ids = { input_ids: table(tokens.flat()) };
    const inputs: Tensors = {
      ...ids,
      ...(await this.embeddings?.run(ids)),
      attention_mask: new Tensor('int64', mask, [tokens.length, total]),
      position_ids: table(tokens.flatMap((row, at) => row.map((_, offset) => lengths[at] + offset))),
      num_logits_to_keep: new Tensor('int64', BigInt64Array.of(BigInt(keep)), []),
      use_cache_branch: new Tensor('bool', [lengths[0] > 0], [1]),
    };
    return Object.fromEntries(Object.entries(inputs).filter(([name]) => this.session.inputNames.includes(name)));
  }
}

export function bytesOf({ data }: Tensor): Uint8Array {
  const { buffer, byteOffset, byteLength } = data as Float32Array;
  return new Uint8Array(buffer, byteOffset, byteLength);
}

/** The last `keep` rows of each sequence, or fewer if the graph itself cuts them. */
function rowsOf(logits: Tensor, keep: number): Float32Array[] {
  const [sequences, count, width] = logits.dims;
  const { buffer, byteOffset } = bytesOf(logits);
  const rows: Float32Array[] = [];
  for (let row = 0; row < sequences * count; row++) {
    if (row % count < count - keep) continue;
    if (logits.type === 'float32') rows.push(new Float32Array(buffer, byteOffset + 4 * row * width, width));
    else rows.push(fromHalves(new Uint16Array(buffer, byteOffset + 2 * row * width, width)));
  }
  return rows;
}

/** The model's memory of several sequences, each in a numbered slot. */
export interface KeyValueCache {
  /** One pass can serve a run of neighbouring slots. */
  readonly batches: boolean;
  /**
   * Makes slot `to` hold the first `length` tokens of slot `from`, which may be the same. They agree already in
   * their first `shared`. Returns how many it holds now, which is 0 where a cache cannot be cut.
   */
  take(from: number, to: number, length: number, shared: number): number;
  run(firstSlot: number, pass: Pass): Promise<Float32Array[]>;
  clear(): void;
}
