import { FiligreeError } from '../../core/errors';
import type { Shape } from './architectures';
import { DataType, GraphBuilder } from './graph-builder';
import type { Matrix, Weights } from './safetensors';
import { BLOCK, type Quantised, WeightFile } from './weight-file';

/**
 * The parts that every architecture has, with the inputs and outputs that transformers.js expects. Matrix products
 * treat each sequence of a batch by itself, so outside attention all tokens are joined into one sequence.
 */
export class DecoderBuilder {
  readonly graph = new GraphBuilder();
  readonly file: WeightFile;
  private readonly ids = this.graph.input('input_ids', DataType.INT64, ['batch_size', 'sequence_length']);
  private readonly batchShape = this.graph.apply(
    'Concat',
    [this.graph.apply('Shape', [this.ids]), this.graph.list(-1)],
    { axis: 0n },
  );
  private readonly lengths = sequenceLengths(this.graph);
  private positionIds: string | undefined;

  constructor(
    readonly shape: Shape,
    private readonly weights: Weights,
    weightFileName: string,
    private readonly vocabularySize: number,
  ) {
    this.file = new WeightFile(this.graph, weightFileName);
    // The engine takes only the first output of a pass.
    this.graph.output('logits', DataType.FLOAT, ['batch_size', 'kept_length', vocabularySize]);
  }

  has(name: string): boolean {
    return this.weights.has(name);
  }

  /** A size that is not given may be any. */
  matrix(name: string, rows: number | undefined, columns: number | undefined): Matrix {
    const matrix = matrixIn(this.weights, name);
    if ((rows ?? matrix.rows) === matrix.rows && (columns ?? matrix.columns) === matrix.columns) return matrix;
    throw new FiligreeError('model-corrupt', `The weights "${name}" do not have the size that config.json gives.`);
  }

  vector(name: string, length: number): string {
    return this.file.floats(this.matrix(name, 1, length), [length]);
  }

  positions(): string {
    return (this.positionIds ??= this.graph.input('position_ids', DataType.INT64, ['batch_size', 'sequence_length']));
  }

  joined(value: string, width: number): string {
    return this.graph.apply('Reshape', [value, this.graph.list(1, -1, width)]);
  }

  bySequence(value: string): string {
    return this.graph.apply('Reshape', [value, this.batchShape]);
  }

  embed(table: Quantised): string {
    return dequantisedRows(this.graph, this.ids, table);
  }

  project(x: string, matrix: Quantised, bias?: string): string {
    const product = quantisedProduct(this.graph, x, matrix);
    return bias ? this.graph.apply('Add', [product, bias]) : product;
  }

  /** Takes queries, keys and values by sequence, as three inputs or packed into one. It turns them by `rotaryTables`. */
  attend(layer: number, inputs: readonly string[], rotaryTables: readonly string[] = []): string {
    const { graph } = this;
    const { heads, keyValueHeads, headWidth } = this.shape;
    const cacheShape = (length: string): (string | number)[] => ['batch_size', keyValueHeads, length, headWidth];
    const halves = ['key', 'value'].map((half) => `${layer}.${half}`);
    const past = halves.map((half) =>
      graph.input(`past_key_values.${half}`, DataType.FLOAT, cacheShape('past_sequence_length')),
    );
    const present = halves.map((half) =>
      graph.output(`present.${half}`, DataType.FLOAT, cacheShape('total_sequence_length')),
    );
    const [queries, keys = '', values = ''] = inputs;
    const attended = graph.apply(
      'GroupQueryAttention',
      [queries, keys, values, ...past, ...this.lengths, ...rotaryTables],
      { num_heads: BigInt(heads), kv_num_heads: BigInt(keyValueHeads), do_rotary: BigInt(rotaryTables.length > 0) },
      [graph.freshName(), ...present],
    );
    return this.joined(attended, heads * headWidth);
  }

  /** `score` makes the scores from the last layer's output, for those tokens whose scores are wanted. */
  finish(x: string, score: (kept: string) => string): void {
    const { graph } = this;
    const scores = score(this.joined(lastRows(graph, this.bySequence(x)), this.shape.width));
    const sequences = graph.apply('Slice', [this.batchShape, graph.list(0), graph.list(1)]);
    const shape = graph.apply('Concat', [sequences, graph.list(-1, this.vocabularySize)], { axis: 0n });
    graph.apply('Reshape', [scores, shape], {}, ['logits']);
  }
}

/** The rows of a table for these ids, joined into one sequence. */
export function dequantisedRows(graph: GraphBuilder, ids: string, { bytes, scales, columns }: Quantised): string {
  const levels = graph.apply('Cast', [graph.apply('Gather', [bytes, ids])], { to: BigInt(DataType.FLOAT) });
  const values = graph.apply('Mul', [
    graph.apply('Sub', [levels, graph.constant(Float32Array.of(128), [])]),
    graph.apply('Unsqueeze', [graph.apply('Gather', [scales, ids]), graph.list(-1)]),
  ]);
  const padded = graph.apply('Reshape', [values, graph.list(1, -1, BLOCK * Math.ceil(columns / BLOCK))]);
  return columns % BLOCK === 0
    ? padded
    : graph.apply('Slice', [padded, graph.list(0), graph.list(columns), graph.list(2)]);
}

export function quantisedProduct(graph: GraphBuilder, x: string, { bytes, scales, rows, columns }: Quantised): string {
  // Level 4 rounds the input to 8 bits too, which is several times quicker than any other.
  const attributes = { K: BigInt(columns), N: BigInt(rows), bits: 8n, block_size: BigInt(BLOCK), accuracy_level: 4n };
  return graph.apply('MatMulNBits', [x, bytes, scales], attributes);
}

export function matrixIn(weights: Weights, name: string): Matrix {
  const matrix = weights.get(name);
  if (matrix) return matrix;
  throw new FiligreeError(
    'model-corrupt',
    `The weights "${name}" are missing. Check that every safetensors file is there.`,
  );
}

/** Scores for a prompt's other tokens would be a fifth of the work of reading it. A count of 0 keeps all rows. */
export function lastRows(graph: GraphBuilder, x: string): string {
  const start = graph.apply('Sub', [graph.list(0), graph.input('num_logits_to_keep', DataType.INT64, [])]);
  return graph.apply('Slice', [x, start, graph.list(2 ** 62), graph.list(1)]);
}

/** The attention operator wants each row's last index and the total length, both as int32. */
function sequenceLengths(graph: GraphBuilder): string[] {
  const mask = graph.input('attention_mask', DataType.INT64, ['batch_size', 'total_sequence_length']);
  const lastIndex = graph.apply('Sub', [
    graph.apply('ReduceSum', [mask, graph.list(1)], { keepdims: 0n }),
    graph.list(1),
  ]);
  const total = graph.apply('Gather', [graph.apply('Shape', [mask]), graph.constant(BigInt64Array.of(1n), [])]);
  return [lastIndex, total].map((value) => graph.apply('Cast', [value], { to: BigInt(DataType.INT32) }));
}
