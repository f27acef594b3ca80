import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { generate } from '../../src/core/generation/generate';
import { ensureSmallModel } from '../model/small-model';
import { median, printTable } from './figures';
import { BENCH_CACHE, takeWords } from './human-text';
import { ensureLlamaCpp } from './llama-cpp';
import { benchEngine, seededKey } from './marked-text';
import type { Rates, Round, TIMED_ENGINES } from './timed-engine';

/** The tokens of context, and how many rounds are played with it. */
const CONTEXTS = [
  [16, 11],
  [1000, 3],
];
const TOKENS = 64;

/** Whole words from the corpus that come to about `count` tokens. */
async function textOfTokens(prose: readonly string[], count: number, start: number): Promise<string> {
  const engine = await benchEngine();
  const words = takeWords(prose, start, count).join('\n\n').split(' ');
  while (engine.encode(words.join(' ')).length > count)
    words.length -= Math.ceil((engine.encode(words.join(' ')).length - count) / 2);
  return words.join(' ');
}

/** The engines take turns, so that a slow spell of the machine hits them all. */
export async function benchEngineSpeed(prose: readonly string[]): Promise<void> {
  const script = join(BENCH_CACHE, 'timed-engine.js');
  buildSync({
    entryPoints: [join(__dirname, 'timed-engine.ts')],
    outfile: script,
    bundle: true,
    platform: 'node',
    packages: 'external',
  });
  const start = (name: keyof typeof TIMED_ENGINES, folder: string): ChildProcess =>
    fork(script, [name, folder], { execArgv: [] });
  const model = await ensureSmallModel();
  const children = [start('filigree', model), start('transformersJs', model), start('llamaCpp', ensureLlamaCpp())];
  const exits = children.map((child) => once(child, 'exit'));
  const playAll = async (round: Round): Promise<Rates[]> => {
    const rates: Rates[] = [];
    for (const child of children) {
      child.send(round);
      const [answer] = (await Promise.race([once(child, 'message'), ...exits])) as [Rates | number | null];
      if (typeof answer !== 'object' || answer === null) throw new Error('An engine failed.');
      rates.push(answer);
    }
    return rates;
  };
  try {
    await playAll({ prompt: 'Warming up', tokens: 16 });
    const rows: (string | number)[][] = [];
    for (const [context, count] of CONTEXTS) {
      const rounds: Rates[][] = [];
      for (let round = 0; round < count; round++)
        rounds.push(await playAll({ prompt: await textOfTokens(prose, context, 100 * round), tokens: TOKENS }));
      const row = (title: string, rate: (rates: Rates) => number): (string | number)[] => [
        title,
        ...children.map((_, at) => median(rounds.map((rates) => rate(rates[at]))).toFixed(1)),
        ...[1, 2].map((at) => median(rounds.map((rates) => rate(rates[0]) / rate(rates[at]))).toFixed(2)),
      ];
      rows.push(row(`Writing after ${context} tokens`, ({ tokensPerSecond }) => tokensPerSecond));
      if (context > 100) rows.push(row(`Reading ${context} tokens`, ({ secondsToFirst }) => context / secondsToFirst));
    }
    printTable(
      'Tokens a second',
      ['', 'Filigree, marked', 'transformers.js', 'llama.cpp', 'Ratio to transformers.js', 'Ratio to llama.cpp'],
      rows,
    );
  } finally {
    for (const child of children) child.kill();
  }
}

export async function benchTyping(prose: readonly string[]): Promise<void> {
  const engine = await benchEngine();
  const key = seededKey('typing');
  const secondsToFirst = async (before: string): Promise<number> =>
    (
      await generate(engine, {
        key,
        prompt: { kind: 'document', before, after: '' },
        settings: { maxTokens: 1, minTokens: 1 },
      })
    ).seconds;
  const runs: [cold: number, warm: number][] = [];
  for (let round = 0; round < 3; round++) {
    const document = await textOfTokens(prose, 1000, 100 * round);
    engine.forget();
    const cold = await secondsToFirst(document);
    // As in the editor, a suggestion was made and not taken.
    await generate(engine, {
      key,
      prompt: { kind: 'document', before: document, after: '' },
      settings: { maxTokens: 12, minTokens: 12 },
    });
    runs.push([cold, await secondsToFirst(`${document} lighthouse`)]);
  }
  const milliseconds = (at: number): string => (1000 * median(runs.map((run) => run[at]))).toFixed(0);
  const ratio = median(runs.map(([cold, warm]) => cold / warm)).toFixed(0);
  printTable(
    'The first suggested token in a document of 1,000 tokens',
    ['Cold cache (ms)', 'After one more word (ms)', 'Ratio'],
    [[milliseconds(0), milliseconds(1), ratio]],
  );
}
