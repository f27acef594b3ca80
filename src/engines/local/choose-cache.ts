import { type Device, scoresAgree } from './devices';
import type { Graph, KeyValueCache } from './graph';
import { InPlaceCache } from './in-place-cache';
import { TensorCache } from './tensor-cache';

/**
 * Confirms that the graph runs, and finds the quickest cache that gives the same scores as the plain one. Nothing
 * in a graph's inputs says whether its attention can work in place, so that is tried. `test` has five tokens or more.
 */
export async function chooseCache(graph: Graph, device: Device, test: readonly number[]): Promise<KeyValueCache> {
  const plain = new TensorCache(graph);
  const kept = test.length - 3;
  const feed = (cache: KeyValueCache, slot: number, from: number, to: number): Promise<Float32Array[]> =>
    cache.run(slot, { tokens: [test.slice(from, to)], lengths: [from], keep: 1 });

  // Two passes, since a provider may fail only once the cache is in use.
  await feed(plain, 0, 0, kept);
  const [expected] = await feed(plain, 0, kept, kept + 1);
  plain.clear();
  if (expected.some(Number.isNaN) || expected.every((logit) => logit === expected[0])) {
    throw new Error('a test run gave meaningless scores');
  }

  const quick =
    device === 'webgpu'
      ? new TensorCache(graph, true)
      : device === 'cpu' && InPlaceCache.suits(graph) && new InPlaceCache(graph);
  if (!quick) return plain;
  try {
    await quick.run(0, { tokens: [[...test.slice(0, kept), ...test.slice(0, 3)]], lengths: [0], keep: 1 });
    quick.take(0, 1, kept, 0);
    // In a batch, the second sequence is the shorter one.
    const rows = quick.batches
      ? await quick.run(0, { tokens: [[test[0]], [test[kept]]], lengths: [test.length, kept], keep: 1 })
      : await feed(quick, 1, kept, kept + 1);
    return scoresAgree(rows[rows.length - 1], expected) ? quick : plain;
  } catch {
    return plain;
  } finally {
    quick.clear();
  }
}
