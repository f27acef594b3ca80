// A sentence model of the BERT family. It takes sentences of one length, so it needs no mask.
import { FiligreeError } from '../../core/errors';
import type { EncoderShape } from './architectures';
import { dequantisedRows, matrixIn, quantisedProduct } from './decoder-builder';
import { DataType, GraphBuilder } from './graph-builder';
import type { Matrix, Weights } from './safetensors';
import { WeightFile } from './weight-file';

export function buildBertGraph(
  { layers, width, heads, epsilon }: EncoderShape,
  weights: Weights,
  weightFileName: string,
): { graph: GraphBuilder; file: WeightFile } {
  const graph = new GraphBuilder();
  const file = new WeightFile(graph, weightFileName);
  const ids = graph.input('input_ids', DataType.INT64, ['batch_size', 'sequence_length']);
  const output = graph.output('last_hidden_state', DataType.FLOAT, ['batch_size', 'sequence_length', width]);
  const batchShape = graph.apply('Concat', [graph.apply('Shape', [ids]), graph.list(-1)], { axis: 0n });
  const bySequence = (x: string): string => graph.apply('Reshape', [x, batchShape]);
  const joined = (x: string): string => graph.apply('Reshape', [x, graph.list(1, -1, width)]);
  const matrix = (name: string, columns: number): Matrix => {
    if (matrixIn(weights, name).columns === columns) return matrixIn(weights, name);
    throw new FiligreeError('model-corrupt', `The weights "${name}" do not have the size that config.json gives.`);
  };
  const vector = (name: string, length: number): string => file.floats(matrix(name, length), [length]);
  const project = (x: string, name: string, inputs: number = width): string => {
    const weight = matrix(`${name}.weight`, inputs);
    return graph.apply('Add', [
      quantisedProduct(graph, x, file.quantised(weight)),
      vector(`${name}.bias`, weight.rows),
    ]);
  };
  const normalised = (x: string, y: string, name: string): string =>
    graph.apply(
      'LayerNormalization',
      [graph.apply('Add', [x, y]), vector(`${name}.LayerNorm.weight`, width), vector(`${name}.LayerNorm.bias`, width)],
      { axis: -1n, epsilon },
    );
  const firstRows = (name: string, count: string): string =>
    graph.apply('Slice', [file.floats(matrix(`embeddings.${name}.weight`, width)), graph.list(0), count]);

  const tokens = dequantisedRows(graph, ids, file.quantised(matrix('embeddings.word_embeddings.weight', width)));
  const places = graph.apply('Add', [
    firstRows('position_embeddings', graph.apply('Slice', [batchShape, graph.list(1), graph.list(2)])),
    firstRows('token_type_embeddings', graph.list(1)),
  ]);
  let x = joined(normalised(bySequence(tokens), places, 'embeddings'));
  for (let layer = 0; layer < layers; layer++) {
    const own = `encoder.layer.${layer}`;
    const inputs = ['query', 'key', 'value'].map((name) => bySequence(project(x, `${own}.attention.self.${name}`)));
    const attended = joined(graph.apply('MultiHeadAttention', inputs, { num_heads: BigInt(heads) }));
    x = normalised(x, project(attended, `${own}.attention.output.dense`), `${own}.attention.output`);
    const raised = graph.apply('Gelu', [project(x, `${own}.intermediate.dense`)]);
    const inner = matrixIn(weights, `${own}.intermediate.dense.weight`).rows;
    x = normalised(x, project(raised, `${own}.output.dense`, inner), `${own}.output`);
  }
  graph.apply('Reshape', [x, batchShape], {}, [output]);
  return { graph, file };
}
