// One way of generating, in a process of its own. It answers each { prompt, tokens } with tokens a second.
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { generate } from '../../src/core/generation/generate';
import { validateKey } from '../../src/core/keys/key';
import { loadLocalEngine } from '../../src/engines/local/local-engine';
import { loadRuntime } from '../../src/engines/local/runtime';

export interface Round {
  readonly prompt: string;
  readonly tokens: number;
}

/** Calls `onToken` for each new token. */
type TimedEngine = (round: Round, onToken: () => void) => Promise<unknown>;

const SAMPLING = { temperature: 0.7, topK: 50 };

async function filigree(folder: string): Promise<TimedEngine> {
  const engine = await loadLocalEngine({ folder, quantisation: 'q8', device: 'cpu' });
  const key = validateKey({ filigree: 1, scheme: 'filigree-1', params: { secret: '5'.repeat(32) } }, 'The key');
  return ({ prompt, tokens }, onToken) => {
    engine.forget();
    const nextLogits: typeof engine.nextLogits = (...args) => engine.nextLogits(...args).finally(onToken);
    const settings = { ...SAMPLING, maxTokens: tokens, minTokens: tokens };
    return generate({ ...engine, nextLogits }, { key, prompt: { kind: 'raw', text: prompt }, settings });
  };
}

async function transformersJs(folder: string): Promise<TimedEngine> {
  await loadRuntime();
  const { AutoModelForCausalLM, AutoTokenizer } = await import('@huggingface/transformers');
  const tokenizer = await AutoTokenizer.from_pretrained(folder);
  const model = await AutoModelForCausalLM.from_pretrained(folder, { dtype: 'q8', device: 'cpu' });
  return ({ prompt, tokens }, onToken) => {
    let isPrompt = true;
    const streamer = { put: () => (isPrompt ? (isPrompt = false) : onToken()), end: () => undefined };
    const settings = {
      do_sample: true,
      temperature: SAMPLING.temperature,
      top_k: SAMPLING.topK,
      max_new_tokens: tokens,
      min_new_tokens: tokens,
    };
    return model.generate({ ...tokenizer(prompt), ...settings, streamer: streamer as never });
  };
}

interface LlamaSequence {
  clearHistory(): Promise<void>;
  evaluate(tokens: number[], options: object): AsyncIterable<number>;
}
interface LlamaModel {
  tokenize(text: string): number[];
  createContext(options: object): Promise<{ getSequence(): LlamaSequence }>;
}
interface LlamaCpp {
  getLlama(options: object): Promise<{ loadModel(options: object): Promise<LlamaModel> }>;
}

async function llamaCpp(folder: string): Promise<TimedEngine> {
  const library = (await import(
    pathToFileURL(join(folder, 'node_modules/node-llama-cpp/dist/index.js')).href
  )) as LlamaCpp;
  const llama = await library.getLlama({
    gpu: false,
    build: 'never',
    skipDownload: true,
    logLevel: 'error',
    maxThreads: availableParallelism(),
  });
  const model = await llama.loadModel({ modelPath: join(folder, 'model.gguf') });
  const sequence = (await model.createContext({ contextSize: 2048, threads: availableParallelism() })).getSequence();
  return async ({ prompt, tokens }, onToken) => {
    await sequence.clearHistory();
    const written = sequence.evaluate(model.tokenize(prompt), { ...SAMPLING, topP: 1, yieldEogToken: true });
    const steps = written[Symbol.asyncIterator]();
    for (let count = 0; count < tokens; count++) await steps.next().then(onToken);
    await steps.return?.();
  };
}

export const TIMED_ENGINES = { filigree, transformersJs, llamaCpp };

export interface Rates {
  readonly secondsToFirst: number;
  /** After the first token. */
  readonly tokensPerSecond: number;
}

const ready = TIMED_ENGINES[process.argv[2] as keyof typeof TIMED_ENGINES](process.argv[3]);

async function play(round: Round): Promise<Rates> {
  const timedEngine = await ready;
  const times = [performance.now()];
  await timedEngine(round, () => times.push(performance.now()));
  return {
    secondsToFirst: (times[1] - times[0]) / 1000,
    tokensPerSecond: (1000 * (times.length - 2)) / (times[times.length - 1] - times[1]),
  };
}

process.on('message', (round: Round) => void play(round).then((rates) => process.send?.(rates)));
