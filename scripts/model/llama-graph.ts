import type { Matrix } from './gguf-file';
import { DataType, GraphBuilder } from './graph-builder';

export interface LlamaShape {
  readonly layers: number;
  readonly width: number;
  readonly heads: number;
  readonly keyValueHeads: number;
  readonly vocabularySize: number;
  readonly contextLength: number;
  readonly epsilon: number;
  readonly ropeBase: number;
}

const BLOCK = 64;

/** A Llama decoder with 8-bit weights, and the inputs and outputs that transformers.js expects. */
export function buildLlamaGraph(shape: LlamaShape, weight: (ggufName: string) => Matrix): Uint8Array {
  const graph = new GraphBuilder();
  const headWidth = shape.width / shape.heads;
  const normalise = (x: string, name: string): string =>
    graph.apply('SimplifiedLayerNormalization', [x, graph.constant(weight(name).values, [shape.width])], {
      axis: -1n,
      epsilon: shape.epsilon,
      stash_type: 1n,
    });

  const ids = graph.input('input_ids', DataType.INT64, ['batch_size', 'sequence_length']);
  const logits = graph.output('logits', DataType.FLOAT, ['batch_size', 'kept_length', shape.vocabularySize]);
  const attentionInputs = [...sequenceLengths(graph), ...rotaryTables(graph, shape, headWidth)];
  const embeddings = weight('token_embd');
  const list = (...values: number[]): string => graph.constant(BigInt64Array.from(values, BigInt), [values.length]);
  // Matrix products treat each sequence of a batch by itself, so outside attention all tokens form one sequence.
  const joined = (value: string, width: number): string => graph.apply('Reshape', [value, list(1, -1, width)]);
  const batchShape = graph.apply('Concat', [graph.apply('Shape', [ids]), list(-1)], { axis: 0n });
  const bySequence = (value: string): string => graph.apply('Reshape', [value, batchShape]);
  let x = joined(
    graph.apply('Gather', [graph.constant(embeddings.values, [embeddings.rows, embeddings.columns]), ids]),
    shape.width,
  );

  for (let layer = 0; layer < shape.layers; layer++) {
    const own = (name: string): Matrix => weight(`blk.${layer}.${name}`);
    const cacheShape = (length: string): (string | number)[] => ['batch_size', shape.keyValueHeads, length, headWidth];
    const halves = ['key', 'value'].map((half) => `${layer}.${half}`);
    const past = halves.map((half) =>
      graph.input(`past_key_values.${half}`, DataType.FLOAT, cacheShape('past_sequence_length')),
    );
    const present = halves.map((half) =>
      graph.output(`present.${half}`, DataType.FLOAT, cacheShape('total_sequence_length')),
    );

    const packed = project(
      graph,
      normalise(x, `blk.${layer}.attn_norm`),
      stack(['attn_q', 'attn_k', 'attn_v'].map(own)),
    );
    const attended = graph.apply(
      'GroupQueryAttention',
      [bySequence(packed), '', '', ...past, ...attentionInputs],
      // GGUF orders the query and key rows for rotating adjacent pairs.
      {
        num_heads: BigInt(shape.heads),
        kv_num_heads: BigInt(shape.keyValueHeads),
        do_rotary: 1n,
        rotary_interleaved: 1n,
      },
      [graph.freshName(), ...present],
    );
    x = graph.apply('Add', [x, project(graph, joined(attended, shape.width), own('attn_output'))]);

    const normalised = normalise(x, `blk.${layer}.ffn_norm`);
    const gate = project(graph, normalised, own('ffn_gate'));
    const silu = graph.apply('Mul', [gate, graph.apply('Sigmoid', [gate])]);
    const gated = graph.apply('Mul', [silu, project(graph, normalised, own('ffn_up'))]);
    x = graph.apply('Add', [x, project(graph, gated, own('ffn_down'))]);
  }
  const scores = project(
    graph,
    normalise(joined(lastRows(graph, bySequence(x)), shape.width), 'output_norm'),
    weight('output'),
  );
  const sequences = graph.apply('Slice', [batchShape, list(0), list(1)]);
  graph.apply(
    'Reshape',
    [scores, graph.apply('Concat', [sequences, list(-1, shape.vocabularySize)], { axis: 0n })],
    {},
    [logits],
  );
  return graph.serialise();
}

/** Scores for a prompt's other tokens would be a fifth of the work of reading it. A count of 0 keeps all rows. */
export function lastRows(graph: GraphBuilder, x: string): string {
  const list = (value: bigint): string => graph.constant(BigInt64Array.of(value), [1]);
  const start = graph.apply('Sub', [list(0n), graph.input('num_logits_to_keep', DataType.INT64, [])]);
  return graph.apply('Slice', [x, start, list(2n ** 62n), list(1n)]);
}

/** The attention operator wants each row's last index and the total length, both as int32. */
function sequenceLengths(graph: GraphBuilder): string[] {
  const mask = graph.input('attention_mask', DataType.INT64, ['batch_size', 'total_sequence_length']);
  const one = (shape: number[]): string => graph.constant(BigInt64Array.of(1n), shape);
  const lastIndex = graph.apply('Sub', [graph.apply('ReduceSum', [mask, one([1])], { keepdims: 0n }), one([1])]);
  const total = graph.apply('Gather', [graph.apply('Shape', [mask]), one([])]);
  return [lastIndex, total].map((value) => graph.apply('Cast', [value], { to: BigInt(DataType.INT32) }));
}

function rotaryTables(graph: GraphBuilder, { contextLength, ropeBase }: LlamaShape, headWidth: number): string[] {
  const pairs = headWidth / 2;
  const angle = (index: number): number => Math.floor(index / pairs) * ropeBase ** (-(index % pairs) / pairs);
  return [Math.cos, Math.sin].map((wave) => {
    const table = Float32Array.from({ length: contextLength * pairs }, (_, index) => wave(angle(index)));
    return graph.constant(table, [contextLength, pairs]);
  });
}

function stack(matrices: readonly Matrix[]): Matrix {
  const [{ columns }] = matrices;
  const rows = matrices.reduce((total, matrix) => total + matrix.rows, 0);
  const values = new Float32Array(rows * columns);
  let filled = 0;
  for (const matrix of matrices) {
    values.set(matrix.values, filled);
    filled += matrix.values.length;
  }
  return { rows, columns, values };
}

/** Multiplies by a matrix that is stored as blocks of bytes around 128, with a scale for each block. */
function project(graph: GraphBuilder, x: string, { rows, columns, values }: Matrix): string {
  // A clamped array rounds halves to even, which keeps the rounding unbiased.
  const bytes = new Uint8ClampedArray(values.length);
  const scales = new Float32Array(values.length / BLOCK);
  for (let block = 0, start = 0; block < scales.length; block++, start += BLOCK) {
    let peak = 1e-12;
    for (let at = start; at < start + BLOCK; at++) peak = Math.max(peak, Math.abs(values[at]));
    scales[block] = peak / 127;
    for (let at = start; at < start + BLOCK; at++) bytes[at] = Math.fround(values[at] / scales[block]) + 128;
  }
  return graph.apply(
    'MatMulNBits',
    [
      x,
      graph.constant(new Uint8Array(bytes.buffer), [rows, columns / BLOCK, BLOCK]),
      graph.constant(scales, [scales.length]),
    ],
    { K: BigInt(columns), N: BigInt(rows), bits: 8n, block_size: BigInt(BLOCK), accuracy_level: 4n },
  );
}
