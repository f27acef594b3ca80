import { FiligreeError, hasCode } from '../errors';
import type { Key } from '../keys';
import { createRandom } from '../random/uniform';
import { schemeNamed } from '../schemes';
import type { SamplerMemory } from '../schemes/scheme';
import { selectCandidates } from './candidates';
import type { Engine, Vocabulary } from './engine';
import { applyPenalties } from './penalties';
import { preparePrompt, type Prompt } from './prompt';
import { isGreedy, resolveSettings, type SamplingSettings } from './settings';
import { StopFilter, Utf8Stream } from './text-stream';

export interface GenerationRequest {
  readonly key: Key;
  readonly prompt: Prompt;
  readonly settings: Partial<SamplingSettings>;
  readonly memory?: SamplerMemory;
}

export interface Generation {
  readonly text: string;
  readonly tokens: number;
  readonly finishReason: 'stop' | 'length' | 'cancelled';
  readonly seconds: number;
  /** The settings left the model no choice, so the text cannot carry the mark. */
  readonly greedy: boolean;
  /** Pass this to the next request to regenerate. */
  readonly memory: SamplerMemory;
}

export interface GenerationHooks {
  /** The pieces join to the result's `text`. */
  readonly onText?: (piece: string) => void;
  /** Cancelling returns the text so far. */
  readonly signal?: AbortSignal;
}

const SPACE = 0x20;

/** The one generation loop: it joins an engine to a key's sampler. */
export async function generate(
  engine: Engine,
  { key, prompt, memory, ...request }: GenerationRequest,
  { onText, signal }: GenerationHooks = {},
): Promise<Generation> {
  const started = performance.now();
  const { vocabulary } = engine;
  const settings = resolveSettings(engine.defaults, request.settings);
  const { tokens, before, after, owesSpace } = preparePrompt(engine, prompt, settings.maxTokens);
  const promptLength = tokens.length;
  const limit = Math.min(settings.maxTokens, engine.contextLength - promptLength);
  // A seed must not replay the random numbers that are already spent in the sampler's memory.
  const random = createRandom(settings.seed === undefined ? undefined : `${settings.seed} ${memoryTag(memory)}`);
  const sampler = schemeNamed(key.scheme).createSampler(key.params, { before, after, random, memory });
  const utf8 = new Utf8Stream();
  const stops = new StopFilter(settings.stop);
  let text = '';
  const emit = (piece: string): void => {
    text += piece;
    if (piece) onText?.(piece);
  };

  async function run(): Promise<Generation['finishReason']> {
    for (let written = 0; written < limit; written++) {
      signal?.throwIfAborted();
      const logits = await engine.nextLogits(tokens, signal);
      if (logits.some(Number.isNaN)) throw brokenModel();
      applyPenalties(logits, tokens, promptLength, settings);
      if (written < settings.minTokens) banEnding(logits, vocabulary);
      if (written === 0 && owesSpace) requireLeadingSpace(logits, vocabulary);
      const candidates = selectCandidates(logits, settings);
      if (candidates.tokens.length === 0) return 'stop';

      const dropsSpace = written === 0 && (owesSpace || prompt.kind === 'chat');
      const bytesOf = (token: number): Uint8Array => {
        const bytes = vocabulary.bytesOf(token);
        return dropsSpace && bytes[0] === SPACE ? bytes.subarray(1) : bytes;
      };
      const token = sampler.choose(candidates, (candidate) => utf8.peek(bytesOf(candidate)));
      if (vocabulary.endTokens.has(token)) return 'stop';
      tokens.push(token);
      emit(stops.push(utf8.push(bytesOf(token))));
      if (stops.stopped) return 'stop';
    }
    return 'length';
  }

  const finishReason = await run().catch((error: unknown) => {
    if (hasCode(error, 'cancelled')) return 'cancelled' as const;
    throw error;
  });
  emit(stops.flush());
  return {
    text,
    tokens: tokens.length - promptLength,
    finishReason,
    seconds: (performance.now() - started) / 1000,
    greedy: isGreedy(settings),
    memory: sampler.memory,
  };
}

function memoryTag(memory: SamplerMemory | undefined): number {
  return [...(memory?.values() ?? [])].reduce((total, value) => total + value, 0);
}

function banEnding(logits: Float32Array, { endTokens, specialTokens }: Vocabulary): void {
  for (const token of [...endTokens, ...specialTokens]) logits[token] = -Infinity;
}

function requireLeadingSpace(logits: Float32Array, vocabulary: Vocabulary): void {
  for (const token of logits.keys()) if (vocabulary.bytesOf(token)[0] !== SPACE) logits[token] = -Infinity;
}

function brokenModel(): FiligreeError {
  return new FiligreeError(
    'model-corrupt',
    'The model gave scores that are not numbers. Choose another quantisation, or set the device to "cpu".',
  );
}
