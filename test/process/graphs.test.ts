import { InferenceSession } from 'onnxruntime-node';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Graph } from '../../src/engines/local/graph';
import { loadLocalEngine } from '../../src/engines/local/local-engine';
import {
  embeddingGraph,
  folderFor,
  fusedModel,
  plainGraph,
  plainScores,
  withExternalWeights,
} from '../support/small-graphs';
import { range } from '../support/statistics';

async function open(folder) {
  const engine = await loadLocalEngine({ folder, quantisation: 'auto', device: 'cpu' });
  onTestFinished(() => engine.dispose());
  return engine;
}

const prompt = range(300).map((at) => (at * at) % 997);
/** Going on, going back, and several at once. */
const ROUNDS = [
  [prompt],
  [[...prompt, 5]],
  [[...prompt.slice(0, 250), 8, 9]],
  [[...prompt.slice(0, 250), 8, 9, 1], [...prompt.slice(0, 250), 8, 9, 2], [7]],
  [
    [7, 3],
    [...prompt.slice(0, 250), 8, 9, 2, 4],
  ],
];

test.each([
  ['position_ids', { positions: true }],
  ['num_logits_to_keep', { keep: true }],
  ['a float16 cache and scores', { half: true, positions: true }],
  ['scores for the last token only', { lastOnly: true }],
  ['a recurrent state', { recurrent: true }],
  ['weights in a second file', { external: true }],
  ['its embeddings in a graph of their own', { split: true, path: 'onnx/decoder_model_merged_q4.onnx' }],
  ['its place at the top of the folder, as Optimum has it', { path: 'model.onnx' }],
])('a graph with %s gives the right scores', async (_, kind) => {
  const [graph, weights] = kind.external
    ? withExternalWeights(plainGraph(kind), 'model_quantized.onnx_data')
    : [plainGraph(kind)];
  const engine = await open(
    folderFor({
      [kind.path ?? 'onnx/model_quantized.onnx']: graph,
      ...(weights && { 'onnx/model_quantized.onnx_data': weights }),
      ...(kind.split && { 'onnx/embed_tokens.onnx': embeddingGraph() }),
    }),
  );
  for (const round of ROUNDS) {
    expect(await Promise.all(round.map((tokens) => engine.nextLogits(tokens)))).toEqual(
      round.map((tokens) => plainScores(tokens, kind)),
    );
  }
  const along = [];
  for await (const row of engine.logitsAlong(prompt.slice(0, 5))) along.push(row);
  expect(along).toEqual(range(5).map((at) => plainScores(prompt.slice(0, at + 1), kind)));
});

test('a graph with no key-value cache is refused', async () => {
  await expect(open(folderFor({ 'model.onnx': embeddingGraph() }))).rejects.toThrow('text-generation-with-past');
});

test('a fused graph works in place, and gives the scores of a fresh reading', async () => {
  const engine = await open(await fusedModel(0.3));
  const copying = vi.spyOn(Graph.prototype, 'run');
  const found = [];
  for (const round of ROUNDS) found.push(...(await Promise.all(round.map((tokens) => engine.nextLogits(tokens)))));
  expect(copying).not.toHaveBeenCalled();

  const distance = (a, b) => Math.hypot(...a.subarray(0, 2000).map((logit, token) => logit - b[token]));
  const fresh = (tokens) => (engine.forget(), engine.nextLogits(tokens));
  for (const [at, tokens] of ROUNDS.flat().entries()) {
    // Rounding differs with the size of a pass, but far less than a wrong context would.
    const wrong = await fresh([...tokens.slice(0, -1).map((token) => token + 1), 11, tokens.at(-1)]);
    expect(distance(found[at], await fresh(tokens))).toBeLessThan(distance(found[at], wrong) / 10);
  }
});

test("an answer's scores are the same to the last bit, whatever is cached or shares its passes", async () => {
  const engine = await open(await fusedModel(0.3));
  const scoresOf = async (start, answer) => {
    const rows = [];
    for (const at of range(answer.length + 1))
      rows.push((await engine.nextLogits([...start, ...answer.slice(0, at)], undefined, start.length)).slice(0, 500));
    return rows;
  };
  const own = prompt.slice(0, 129);
  const expected = await scoresOf(own, [1, 2, 3]);
  const others = [
    [own.slice(0, 1), own.slice(1, 9)],
    [own.slice(0, 126), [...own.slice(126), 1]],
    [[...own, 1, 2], [3]],
    [own, [1, 2, 4]],
  ];
  for (const [start, answer] of others) {
    engine.forget();
    await scoresOf(start, answer);
    expect(await scoresOf(own, [1, 2, 3])).toEqual(expected);
  }
  expect((await Promise.all([...others, [own, [1, 2, 3]]].map((each) => scoresOf(...each)))).at(-1)).toEqual(expected);
});

test("the hook into onnxruntime's binding still keeps it from copying the cache at every token", async () => {
  const engine = await open(await fusedModel(0.3));
  await engine.nextLogits(prompt);
  const run = vi.spyOn(InferenceSession.prototype, 'run');
  onTestFinished(() => run.mockRestore());
  const before = process.memoryUsage().arrayBuffers;
  const scores = await engine.nextLogits([...prompt, 5]);
  const allocated = process.memoryUsage().arrayBuffers - before;

  expect(run.mock.settledResults.map(({ type }) => type)).toEqual(['rejected']);
  const cacheBytes = Object.values(run.mock.calls[0][1]).reduce((sum, part) => sum + (part?.data.byteLength ?? 0), 0);
  expect(allocated - scores.byteLength).toBeLessThan(cacheBytes / 2);
});
