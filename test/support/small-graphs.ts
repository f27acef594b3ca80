import { fromBinary, toBinary } from '@bufbuild/protobuf';
import { ModelProtoSchema, TensorProto_DataLocation as DataLocation } from 'onnx-buf';
import { DataType, GraphBuilder } from '../../scripts/model/graph-builder';
import { buildLlamaGraph, lastRows } from '../../scripts/model/llama-graph';
import { createRandom } from '../../src/core/random/uniform';
import { folderWith } from './files';
import { modelFiles } from './processes';

const [VOCABULARY, WIDTH] = [16_384, 4];

/** A model folder with the real tokenizer. */
export function folderFor(graph, moreFiles = {}) {
  const files = modelFiles(false);
  const config = { ...JSON.parse(files['config.json']), num_hidden_layers: 2, max_position_embeddings: 600 };
  return folderWith({
    ...files,
    'config.json': JSON.stringify(config),
    'onnx/model_quantized.onnx': graph,
    ...moreFiles,
  });
}

/** The real model's operators at a small size. With faint attention, it counts up through token ids. */
export function fusedGraph(strength) {
  const shape = {
    layers: 2,
    width: 128,
    heads: 2,
    keyValueHeads: 1,
    vocabularySize: VOCABULARY,
    contextLength: 600,
    epsilon: 1e-5,
    ropeBase: 1e4,
  };
  const random = createRandom('weights');
  const matrix = (rows, value) => ({
    rows,
    columns: shape.width,
    values: Float32Array.from({ length: rows * shape.width }, value),
  });
  const embeddings = matrix(VOCABULARY, () => (random() < 0.5 ? -1 : 1));
  return buildLlamaGraph(shape, (name) => {
    if (name === 'token_embd') return embeddings;
    if (name === 'output') return matrix(VOCABULARY, (_, at) => embeddings.values[at - shape.width] ?? 0);
    if (name.endsWith('norm')) return matrix(1, () => 1);
    return matrix(/attn_[kv]/.test(name) ? 64 : shape.width, () => (random() - 0.5) * strength);
  });
}

const embed = (token, axis) => ((token * (axis + 1)) % 5) - 2;
const unembed = (axis, token) => ((token >> (2 * axis)) % 4) - 1;

/** What `plainGraph` computes after the last token. All values are small whole numbers, exact in float16. */
export function plainScores(tokens, { positions }) {
  const sums = [0, 1, 2, 3].map((axis) =>
    tokens.reduce((total, token, at) => total + embed(positions ? token + at : token, axis), 0),
  );
  return Float32Array.from({ length: 64 }, (_, token) =>
    sums.reduce((total, sum, axis) => total + sum * unembed(axis, token), 0),
  );
}

/** Joins each token onto its cache, as graphs without a fused attention operator do. */
export function plainGraph({ positions, half, keep, lastOnly, recurrent }) {
  const graph = new GraphBuilder();
  const list = (...values) => graph.constant(BigInt64Array.from(values, BigInt), [values.length]);
  const table = (rows, columns, value) =>
    graph.constant(
      Float32Array.from({ length: rows * columns }, (_, at) => value(Math.floor(at / columns), at % columns)),
      [rows, columns],
    );
  const cast = (value, type) => graph.apply('Cast', [value], { to: BigInt(type) });
  const type = half ? DataType.FLOAT16 : DataType.FLOAT;
  const rows = ['batch_size', 'sequence_length'];

  const ids = graph.input('input_ids', DataType.INT64, rows);
  graph.input('attention_mask', DataType.INT64, ['batch_size', 'total_sequence_length']);
  const logits = graph.output('logits', type, ['batch_size', 'kept', 64]);
  const shifted = positions ? graph.apply('Add', [ids, graph.input('position_ids', DataType.INT64, rows)]) : ids;
  const fresh = cast(
    graph.apply('Unsqueeze', [graph.apply('Gather', [table(VOCABULARY, WIDTH, embed), shifted]), list(1)]),
    type,
  );
  const past = recurrent
    ? graph.input('past_conv.0', type, ['batch_size', 1, 1, WIDTH])
    : graph.input('past_key_values.0.key', type, ['batch_size', 1, 'past_sequence_length', WIDTH]);
  const present = graph.output(recurrent ? 'present_conv.0' : 'present.0.key', type, ['batch_size', 1, 'held', WIDTH]);
  const joined = graph.apply('Concat', [past, fresh], { axis: 2n }, recurrent ? undefined : [present]);
  const sums = graph.apply('CumSum', [cast(joined, DataType.FLOAT), graph.constant(BigInt64Array.of(2n), [])]);
  const endOf = (start) => graph.apply('Slice', [sums, start, list(1e9), list(2)]);
  if (recurrent) graph.apply('Identity', [endOf(list(-1))], {}, [present]);

  const count = graph.apply('Gather', [graph.apply('Shape', [ids]), list(1)]);
  const own = graph.apply('Squeeze', [endOf(lastOnly ? list(-1) : graph.apply('Neg', [count])), list(1)]);
  graph.apply(
    'Cast',
    [graph.apply('MatMul', [keep ? lastRows(graph, own) : own, table(WIDTH, 64, unembed)])],
    { to: BigInt(type) },
    [logits],
  );
  return graph.serialise();
}

/** Moves the largest weights into a second file. */
export function withExternalWeights(bytes, location) {
  const model = fromBinary(ModelProtoSchema, bytes);
  const tensor = model.graph.initializer.reduce((a, b) => (b.rawData.length > a.rawData.length ? b : a));
  const weights = tensor.rawData;
  const entry = { $typeName: 'onnx.StringStringEntryProto', key: 'location', value: location };
  Object.assign(tensor, { rawData: new Uint8Array(), dataLocation: DataLocation.EXTERNAL, externalData: [entry] });
  return [toBinary(ModelProtoSchema, model), weights];
}
