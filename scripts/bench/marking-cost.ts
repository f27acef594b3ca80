import { selectCandidates } from '../../src/core/generation/candidates';
import { generate } from '../../src/core/generation/generate';
import { resolveSettings } from '../../src/core/generation/settings';
import { Utf8Stream } from '../../src/core/generation/text-stream';
import { type ReadyKey, variantsOf } from '../../src/core/keys/variants';
import { createRandom } from '../../src/core/random/uniform';
import { openTokenizer } from '../../src/tokenizers/tokenizer-folder';
import { SMALL_MODEL } from '../model/small-model';
import { median, printTable, times } from './figures';
import { benchEngine, seededKey } from './marked-text';
import { FORMS, keyOf, SYNTHID } from './token-forms';

const RUNS = 3;

/** The same recorded scores go through the loop with each key, so the model's own variation is left out. */
export async function benchMarkingCost(): Promise<void> {
  const engine = await benchEngine();
  const recorded: Float32Array[] = [];
  const request = {
    prompt: { kind: 'raw', text: 'The history of lighthouses begins' } as const,
    settings: { temperature: 0.7, topK: 50, maxTokens: 200, minTokens: 200, seed: 0 },
  };
  const recording: typeof engine.nextLogits = async (tokens) => {
    const logits = await engine.nextLogits(tokens);
    recorded.push(logits.slice());
    return logits;
  };
  const { seconds } = await generate({ ...engine, nextLogits: recording }, { ...request, key: keyOf(SYNTHID, 0) });
  const stepMs = (1000 * seconds) / recorded.length;

  const keys = [
    ['filigree-1', seededKey('marking')] as const,
    ...FORMS.map((form) => [form[0], keyOf(form, 0)] as const),
  ];
  const rows = keys.map(([title, key]) => {
    // The first run warms up.
    const cost = median(times(RUNS + 1, () => markingMs(key, recorded)).slice(1));
    return [title, cost.toFixed(3), `${((100 * cost) / stepMs).toFixed(2)}%`];
  });
  printTable(
    `Marking at top-k 50, against a step of ${stepMs.toFixed(1)} ms`,
    ['Scheme', 'ms a token', 'Share of a step'],
    rows,
  );
}

/** The mean time in the sampler, as the generation loop calls it. */
function markingMs(key: ReadyKey, steps: readonly Float32Array[]): number {
  const tokens = [1, 2, 3, 4, 5];
  const sampler = variantsOf(key)[0].createSampler({ before: '', after: '', prompt: tokens, random: createRandom(0) });
  const { vocabulary } = openTokenizer(SMALL_MODEL);
  const utf8 = new Utf8Stream();
  const textOf = (token: number): string => utf8.peek(vocabulary.bytesOf(token));
  let total = 0;
  const timed = <T>(work: () => T): T => {
    const started = performance.now();
    const result = work();
    total += performance.now() - started;
    return result;
  };
  for (const step of steps) {
    const logits = step.slice();
    if (sampler.bias?.stage !== 'after-truncation') timed(() => sampler.bias?.addTo(logits, tokens));
    const candidates = selectCandidates(logits, resolveSettings({ temperature: 0.7, topK: 50 }));
    tokens.push(timed(() => sampler.choose(candidates, textOf)));
  }
  return total / steps.length;
}
