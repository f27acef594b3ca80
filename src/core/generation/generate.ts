import { FiligreeError, hasCode } from '../errors';
import { type ReadyKey, variantsOf } from '../keys/variants';
import { createRandom } from '../random/uniform';
import type { Sampler, SamplerMemory } from '../schemes/scheme';
import { searchBeams } from './beams';
import { selectCandidates } from './candidates';
import type { Engine } from './engine';
import { preparePrompt, type Prompt } from './prompt';
import { createScoreAdjuster } from './scores';
import { isGreedy, resolveSettings, type SamplingSettings } from './settings';
import { StopFilter, Utf8Stream } from './text-stream';

export interface GenerationRequest {
  readonly key: ReadyKey;
  readonly prompt: Prompt;
  readonly settings: Partial<SamplingSettings>;
  readonly memory?: SamplerMemory;
}

export interface Generation {
  readonly text: string;
  readonly tokens: number;
  readonly finishReason: 'stop' | 'length' | 'cancelled';
  readonly seconds: number;
  /** The settings left the model no choice, which this scheme needs, so the text cannot carry the mark. */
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
  checkSameTokens(key, engine);
  const sampler = variantsOf(key)[0].createSampler({ before, after, prompt: [...tokens], random, memory });
  checkBeams(key, sampler, settings);
  const adjust = createScoreAdjuster({ vocabulary, settings, promptLength, owesSpace, bias: sampler.bias });
  const utf8 = new Utf8Stream();
  const stops = new StopFilter(settings.stop);
  let text = '';
  const emit = (piece: string): void => {
    text += piece;
    if (piece) onText?.(piece);
  };

  const bytesOf = (token: number): Uint8Array => {
    const bytes = vocabulary.bytesOf(token);
    const dropsSpace = tokens.length === promptLength && (owesSpace || prompt.kind === 'chat');
    return dropsSpace && bytes[0] === SPACE ? bytes.subarray(1) : bytes;
  };

  async function* sample(): AsyncGenerator<number, void> {
    while (tokens.length - promptLength < limit) {
      signal?.throwIfAborted();
      const candidates = selectCandidates(adjust(await engine.nextLogits(tokens, signal), tokens), settings);
      if (candidates.tokens.length === 0) return;
      yield sampler.choose(candidates, (candidate) => utf8.peek(bytesOf(candidate)));
    }
  }

  async function run(): Promise<Generation['finishReason']> {
    const search = { prompt: [...tokens], limit, beams: settings.numBeams, adjust, signal };
    for await (const token of settings.numBeams > 1 ? searchBeams(engine, search) : sample()) {
      if (vocabulary.endTokens.has(token)) return 'stop';
      emit(stops.push(utf8.push(bytesOf(token))));
      tokens.push(token);
      if (stops.stopped) return 'stop';
    }
    return tokens.length - promptLength < limit ? 'stop' : 'length';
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
    greedy: isGreedy(settings) && !sampler.bias,
    memory: sampler.memory,
  };
}

function memoryTag(memory: SamplerMemory | undefined): number {
  return [...(memory?.values() ?? [])].reduce((total, value) => total + value, 0);
}

function checkBeams({ scheme }: ReadyKey, sampler: Sampler, { numBeams }: SamplingSettings): void {
  if (numBeams === 1 || sampler.bias) return;
  throw new FiligreeError(
    'bad-setting',
    `Beam search (num_beams) cannot carry the mark of this ${scheme} key, which needs sampling. Use one beam, or a green-list key.`,
  );
}

/** Text marked over one model's tokens cannot be read with another's. */
function checkSameTokens({ name, openTokenizer }: ReadyKey, { vocabulary }: Engine): void {
  if (!openTokenizer) return;
  const theirs = openTokenizer.vocabulary;
  // Models of one family often differ in their last, special tokens.
  for (let token = 0; token < 0.9 * openTokenizer.length; token += 97) {
    const [a, b] = [theirs.bytesOf(token), vocabulary.bytesOf(token)];
    if (theirs.specialTokens.has(token) || vocabulary.specialTokens.has(token) || Buffer.compare(a, b) === 0) continue;
    throw new FiligreeError(
      'bad-key',
      `The "tokenizer" of the key "${name}" is not this model's, so the mark could not be found again. Change one of them.`,
    );
  }
}
