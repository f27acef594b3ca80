import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { detect } from '../../src/core/detection/detect';
import { selectCandidates } from '../../src/core/generation/candidates';
import { generate } from '../../src/core/generation/generate';
import { resolveSettings } from '../../src/core/generation/settings';
import { validateKey } from '../../src/core/keys/key';
import { type ReadyKey, variantsOf } from '../../src/core/keys/variants';
import { createRandom } from '../../src/core/random/uniform';
import { DEMO_KEYS } from '../../src/core/schemes/synthid/config';
import { openKey, openTokenizer } from '../../src/engines/tokenizers/tokenizer-folder';
import { askPeers } from '../conformance/python';
import { SMALL_MODEL } from '../model/small-model';
import { mean, median, printTable, times } from './figures';
import { BENCH_CACHE, takeWords } from './human-text';
import { benchEngine, seededKey } from './marked-text';
import type { Probe, Timing } from './token-speed-probe';

type Form = readonly [title: string, scheme: string, params: (secret: number) => object, device?: string];

const layers = (secret: number): object => {
  const random = createRandom(secret);
  return { ngram_len: 5, keys: DEMO_KEYS.map(() => Math.floor(random() * 2 ** 31)) };
};

const LEFTHASH: Form = ['transformers lefthash', 'transformers-greenlist', (hashing_key) => ({ hashing_key })];
const SELFHASH: Form = [
  'transformers selfhash, width 4',
  'transformers-greenlist',
  (hashing_key) => ({ hashing_key, seeding_scheme: 'selfhash', context_width: 4 }),
];
const SYNTHID: Form = ['transformers SynthID', 'transformers-synthid', layers];

const FORMS: readonly Form[] = [
  LEFTHASH,
  ['transformers lefthash, CUDA', LEFTHASH[1], LEFTHASH[2], 'cuda:A100'],
  SELFHASH,
  SYNTHID,
  ['SynthID 2025', 'deepmind-synthid', (secret) => ({ ...layers(secret), variant: '2025' })],
  ['lm-watermarking minhash', 'lm-watermarking', (hash_key) => ({ hash_key, seeding_scheme: 'minhash' })],
  ['TGI, CUDA', 'tgi', () => ({}), 'cuda:A100'],
  ['vLLM', 'vllm', (key) => ({ key })],
  ['vLLM, two keys', 'vllm', (key) => ({ key, algorithm: 'dual_key_gumbel' })],
  ['SGLang', 'sglang', (key) => ({ key: key.toString(16) })],
  ['Li et al., Gumbel-max', 'watermark-framework', (seed) => ({ seed })],
  ['Li et al., inverse transform', 'watermark-framework', (seed) => ({ seed, method: 'transform' })],
  ['TextSeal, Gumbel-max', 'textseal', (secret_key) => ({ secret_key })],
  ['TextSeal, green list', 'textseal', (secret_key) => ({ secret_key, watermark_type: 'greenlist' })],
  ['MarkLLM KGW', 'markllm', (hash_key) => ({ algorithm_name: 'KGW', hash_key, f_scheme: 'time' })],
  ['MarkLLM EXP', 'markllm', (hash_key) => ({ algorithm_name: 'EXP', hash_key })],
  ['MarkLLM Unigram', 'markllm', (hash_key) => ({ algorithm_name: 'Unigram', hash_key })],
];

function keyOf([, scheme, params, device = 'cpu']: Form, seed: number): ReadyKey {
  const secret = 1 + Math.floor(createRandom(`secret ${seed}`)() * 2 ** 31);
  return openKey({
    ...validateKey({ filigree: 1, scheme, params: params(secret), device }, scheme),
    tokenizerFolder: SMALL_MODEL,
  });
}

const RUNS = 3;

/** Needs the Python packages of `npm run conformance`, and installs them. */
export function benchPeerSpeed(prose: readonly string[]): void {
  // Built as the product is, and run in a new process each time, so that no cache has seen the text.
  const [script, input] = [join(BENCH_CACHE, 'token-speed-probe.js'), join(BENCH_CACHE, 'token-speed.json')];
  buildSync({
    entryPoints: [join(__dirname, 'token-speed-probe.ts')],
    outfile: script,
    bundle: true,
    platform: 'node',
  });
  const warmUp = takeWords(prose, 0, 2000).join('\n\n');
  const cases = (
    [
      [LEFTHASH, 2000],
      [LEFTHASH, 20_000],
      [SELFHASH, 5000],
      [SYNTHID, 2000],
      [SYNTHID, 20_000],
      [SYNTHID, 100_000],
    ] as const
  ).map(([form, words]) => {
    const text = takeWords(prose, prose.length >> 1, words).join('\n\n');
    return {
      title: form[0],
      probe: {
        scheme: form[1],
        params: JSON.stringify(form[2](1234567)),
        size: 49152,
        tokenizer: SMALL_MODEL,
        warm_up: warmUp,
        text,
      } satisfies Probe,
    };
  });
  const runs = times(RUNS, () => {
    const theirs = askPeers<number>(cases.map(({ probe }) => ({ call: 'time_detection', ...probe })));
    return cases.map(({ probe }, at) => {
      writeFileSync(input, JSON.stringify(probe));
      return {
        theirs: theirs[at],
        ...(JSON.parse(execFileSync(process.execPath, [script, input], { encoding: 'utf8' })) as Timing),
      };
    });
  });
  const rows = cases.map(({ title }, at) => {
    const typical = (field: keyof (typeof runs)[0][0]): number => median(runs.map((run) => run[at][field]));
    const rate = (seconds: number): string => Math.round(typical('tokens') / seconds).toLocaleString('en');
    const [theirs, ours] = [typical('theirs'), typical('seconds')];
    return [
      title,
      typical('tokens').toLocaleString('en'),
      rate(theirs),
      rate(ours),
      (theirs / ours).toFixed(1),
      (typical('editSeconds') / ours).toFixed(2),
    ];
  });
  printTable(
    'Detection, tokenising included, in tokens a second',
    ['Scheme', 'Tokens', 'transformers', 'Filigree', 'Ratio', 'After an edit, share of the time'],
    rows,
  );
}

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
  const textOf = (token: number): string => Buffer.from(vocabulary.bytesOf(token)).toString();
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

const KEYS = 20;

export function benchTokenFalseAlarms(corpora: Readonly<Record<string, readonly string[]>>): void {
  const share = (value: number): string => `${(100 * value).toFixed(1)}%`;
  const rows = FORMS.map((form) => [
    form[0],
    ...Object.values(corpora).flatMap((texts) => {
      const rates = times(form[1] === 'tgi' ? 1 : KEYS, (seed) => {
        const key = keyOf(form, seed);
        const reports = texts.map((text) => detect(text, [key], { alpha: 0.01 }));
        return {
          ours: mean(reports.map(({ verdict }) => Number(verdict === 'marked'))),
          theirs: mean(reports.map(({ keys: [{ native }] }) => Number(Number(native.p_value) <= 0.01))),
          hasP: 'p_value' in reports[0].keys[0].native,
        };
      });
      const ours = rates.map((rate) => rate.ours);
      return [
        `${share(mean(ours))} (${share(Math.max(...ours))})`,
        rates[0].hasP ? share(mean(rates.map(({ theirs }) => theirs))) : '',
      ];
    }),
  ]);
  const headings = Object.keys(corpora).flatMap((name) => [`${name}: mean (worst key)`, 'Its own p-value']);
  printTable(`Human text called marked at 1%, under ${KEYS} keys`, ['Scheme', ...headings], rows);
}
