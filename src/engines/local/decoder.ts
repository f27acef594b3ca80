import type { DynamicCache, PreTrainedModel, Tensor } from '@huggingface/transformers';
import type { Runtime } from './runtime';

/** Bounds the size of the logits, and how long a cancellation waits. */
const CHUNK_TOKENS = 64;

/** Runs the model's graph, keeping its key-value cache while each call extends the one before. */
export class Decoder {
  private cache: DynamicCache;
  private cached: readonly number[] = [];
  private branches = new Map<string, Record<string, Tensor>>();
  /** Some exports cut their logits inside the graph. */
  private givesLastRowOnly = false;

  constructor(
    private readonly runtime: Runtime,
    private readonly model: PreTrainedModel,
  ) {
    this.cache = new runtime.DynamicCache();
  }

  async nextLogits(tokens: readonly number[], signal?: AbortSignal): Promise<Float32Array> {
    // The library would reuse a cache without checking that it belongs to these tokens.
    const extendsCache = this.cached.length < tokens.length && this.cached.every((token, at) => tokens[at] === token);
    if (!extendsCache) await this.reset();
    for (;;) {
      signal?.throwIfAborted();
      const logits = await this.feed(tokens.slice(this.cached.length, this.cached.length + CHUNK_TOKENS), 'last');
      if (this.cached.length === tokens.length) return rowsOf(logits)[logits.dims[1] - 1];
    }
  }

  async nextLogitsOfEach(sequences: readonly (readonly number[])[], signal?: AbortSignal): Promise<Float32Array[]> {
    const parents = this.branches;
    this.branches = new Map();
    const rows: Float32Array[] = [];
    for (const tokens of sequences) {
      const parent = parents.get(tokens.slice(0, -1).join());
      this.cache = new this.runtime.DynamicCache({ ...parent });
      this.cached = parent ? tokens.slice(0, -1) : [];
      rows.push(await this.nextLogits(tokens, signal));
      this.branches.set(tokens.join(), { ...this.cache } as Record<string, Tensor>);
    }
    return rows;
  }

  async *logitsAlong(tokens: readonly number[]): AsyncGenerator<Float32Array, void> {
    await this.reset();
    for (let start = 0; start < tokens.length;) {
      const chunk = tokens.slice(start, start + (this.givesLastRowOnly ? 1 : CHUNK_TOKENS));
      const rows = rowsOf(await this.feed(chunk, 'all'));
      if (rows.length < chunk.length) {
        this.givesLastRowOnly = true;
        return yield* this.logitsAlong(tokens);
      }
      yield* rows;
      start += chunk.length;
    }
  }

  async dispose(): Promise<void> {
    await this.reset();
    await this.model.dispose();
  }

  private async feed(tokens: readonly number[], rows: 'last' | 'all'): Promise<Tensor> {
    const { Tensor } = this.runtime;
    const total = this.cached.length + tokens.length;
    const outputs = (await this.model.forward({
      input_ids: new Tensor('int64', BigInt64Array.from(tokens, BigInt), [1, tokens.length]),
      attention_mask: new Tensor('int64', new BigInt64Array(total).fill(1n), [1, total]),
      num_logits_to_keep: new Tensor('int64', [rows === 'last' ? 1n : 0n], []),
      past_key_values: this.cache,
    })) as Record<string, Tensor>;
    const presents = Object.entries(outputs).filter(([name]) => name.startsWith('present'));
    // "present.0.key" feeds "past_key_values.0.key", and a hybrid model's "present_conv.0" feeds "past_conv.0".
    const pastName = (name: string): string =>
      name.replace(/^present_/, 'past_').replace(/^present/, 'past_key_values');
    this.cache.update(Object.fromEntries(presents.map(([name, tensor]) => [pastName(name), tensor])));
    this.cached = [...this.cached, ...tokens];
    return outputs.logits;
  }

  private async reset(): Promise<void> {
    await this.cache.dispose();
    this.cache = new this.runtime.DynamicCache();
    this.cached = [];
  }
}

function rowsOf(logits: Tensor): Float32Array[] {
  const data = logits.to('float32').data as Float32Array;
  const [, count, width] = logits.dims;
  return Array.from({ length: count }, (_, row) => data.subarray(row * width, (row + 1) * width));
}
