import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { buildSync } from 'esbuild';
import { generate, readAhead } from '../../src/core/generation/generate';
import { type Prompt, READ_AHEAD_PAUSE_MS } from '../../src/core/generation/prompt';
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
const FRESH_TOKENS = 120;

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
    rows.push(await freshRow(prose, (name) => start(name, model)));
    printTable(
      'Tokens a second',
      ['', 'Filigree, marked', 'transformers.js', 'llama.cpp', 'Ratio to transformers.js', 'Ratio to llama.cpp'],
      rows,
    );
  } finally {
    for (const child of children) child.kill();
  }
}

/** Each text is the first of its process, so nothing is warm yet. The time counts from the prompt, with the model loaded. */
async function freshRow(
  prose: readonly string[],
  start: (name: keyof typeof TIMED_ENGINES) => ChildProcess,
): Promise<string[]> {
  const rounds: number[][] = [];
  for (let round = 0; round < 5; round++) {
    const rates: number[] = [];
    for (const name of ['filigree', 'transformersJs'] as const) {
      const child = start(name);
      child.send({ prompt: await textOfTokens(prose, 16, 100 * round), tokens: FRESH_TOKENS });
      const [{ secondsToFirst, tokensPerSecond }] = (await once(child, 'message')) as [Rates];
      child.kill();
      rates.push(FRESH_TOKENS / (secondsToFirst + (FRESH_TOKENS - 1) / tokensPerSecond));
    }
    rounds.push(rates);
  }
  const typical = [0, 1].map((at) => median(rounds.map((rates) => rates[at])).toFixed(1));
  const ratio = median(rounds.map(([ours, theirs]) => ours / theirs)).toFixed(2);
  return [`Writing ${FRESH_TOKENS} tokens in a fresh process`, ...typical, '', ratio, ''];
}

const PAUSE_MS = 5000;

/** As in the editor: the cursor comes to rest in a document, and after a pause the user types a word, and then another. */
export async function benchTyping(prose: readonly string[]): Promise<void> {
  const engine = await benchEngine();
  const key = seededKey('typing');
  const promptAt = (before: string): Prompt => ({ kind: 'document', before, after: '' });
  const write = async (before: string, tokens: number): Promise<number> => {
    const started = performance.now();
    await generate(engine, { key, prompt: promptAt(before), settings: { maxTokens: tokens, minTokens: tokens } });
    return performance.now() - started;
  };
  const runs: [unread: number, first: number, later: number][] = [];
  for (let round = 0; round < 5; round++) {
    const document = await textOfTokens(prose, 2000, 100 * round);
    engine.forget();
    const unread = await write(`${document} The`, 1);
    engine.forget();
    const pause = AbortSignal.timeout(PAUSE_MS - READ_AHEAD_PAUSE_MS);
    // The key is pressed when the pause ends, even in the middle of a pass.
    const pressedAt = performance.now() + PAUSE_MS - READ_AHEAD_PAUSE_MS;
    await Promise.all([
      readAhead(engine, promptAt(document), 1, pause).catch(() => 0),
      sleep(PAUSE_MS - READ_AHEAD_PAUSE_MS),
    ]);
    const first = performance.now() - pressedAt + (await write(`${document} The`, 1));
    // A suggestion was made and not taken.
    await write(`${document} The`, 12);
    runs.push([unread, first, await write(`${document} The lighthouse`, 1)]);
  }
  const ratio = median(runs.map(([, first, later]) => first / later)).toFixed(1);
  printTable(
    'The first suggested token in a document of 2,000 tokens (ms)',
    ['With no pause', 'After a pause of 5 s', 'One word later', 'Ratio of the last two'],
    [[...[0, 1, 2].map((at) => median(runs.map((run) => run[at])).toFixed(0)), ratio]],
  );
}
