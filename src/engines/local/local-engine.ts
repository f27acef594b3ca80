import type { PreTrainedTokenizer } from '@huggingface/transformers';
import { FiligreeError, toFailure } from '../../core/errors';
import type { ChatMessage, Engine } from '../../core/generation/engine';
import { settingsFromGenerationConfig } from '../../core/generation/settings';
import { createVocabulary, type TokenizerFile } from '../../core/text/tokens/vocabulary';
import { Decoder } from './decoder';
import { type Device, openOnBestDevice, summarise } from './devices';
import { MODEL_CURE, type ModelFolder, readModelFolder } from './model-folder';
import { loadRuntime, type Runtime } from './runtime';
import type { LoadedModel, ModelSpec } from './spec';

export interface LocalEngine extends Engine {
  readonly loaded: LoadedModel;
  dispose(): Promise<void>;
}

export interface LoadHooks {
  readonly crashedDevices?: readonly Device[];
  /** Awaited before each attempt, so that a driver crash can be put down to its device. */
  readonly onTrying?: (device: Device) => Promise<unknown>;
}

const FALLBACK_CONTEXT_LENGTH = 2048;
const TEST_TEXT = 'One, two, three, four,';

export async function loadLocalEngine(spec: ModelSpec, hooks: LoadHooks = {}): Promise<LocalEngine> {
  const folder = readModelFolder(spec.folder, spec.quantisation);
  const runtime = await loadRuntime();
  const tokenizer = openTokenizer(runtime, folder);
  const { opened: decoder, ...outcome } = await openOnBestDevice({
    choice: spec.device,
    crashed: hooks.crashedDevices ?? [],
    open: async (device) => {
      await hooks.onTrying?.(device);
      return openDecoder(runtime, folder, device, tokenizer.encode(TEST_TEXT));
    },
  });
  const { config, generationConfig } = folder;
  const endTokens = [generationConfig.eos_token_id, config.eos_token_id, tokenizer.eos_token_id]
    .flat()
    .filter(isNumber);
  const startToken = [config.bos_token_id, ...endTokens].filter(isNumber).slice(0, 1);
  return {
    loaded: { ...outcome, quantisation: folder.quantisation },
    vocabulary: createVocabulary(folder.tokenizer as unknown as TokenizerFile, endTokens),
    contextLength: [config.max_position_embeddings, config.n_positions].find(isNumber) ?? FALLBACK_CONTEXT_LENGTH,
    defaults: settingsFromGenerationConfig(generationConfig),
    encode: (input) => {
      const tokens = typeof input === 'string' ? tokenizer.encode(input) : encodeChat(tokenizer, input);
      return tokens.length > 0 ? tokens : [...startToken];
    },
    nextLogits: (tokens, signal) => decoder.nextLogits(tokens, signal),
    nextLogitsOfEach: (sequences, signal) => decoder.nextLogitsOfEach(sequences, signal),
    logitsAlong: (tokens) => decoder.logitsAlong(tokens),
    dispose: () => decoder.dispose(),
  };
}

function isNumber(value: unknown): value is number {
  return typeof value === 'number';
}

function corrupt(folder: ModelFolder, error: unknown): FiligreeError {
  const cause = summarise(error).replace(/^.*failed:\s*/, '');
  return new FiligreeError('model-corrupt', `The model in ${folder.path} cannot be loaded (${cause}). ${MODEL_CURE}`);
}

function openTokenizer(runtime: Runtime, folder: ModelFolder): PreTrainedTokenizer {
  try {
    return new runtime.PreTrainedTokenizer(folder.tokenizer, folder.tokenizerConfig);
  } catch (error) {
    throw corrupt(folder, error);
  }
}

async function openDecoder(runtime: Runtime, folder: ModelFolder, device: Device, test: number[]): Promise<Decoder> {
  let decoder: Decoder | undefined;
  try {
    const model = await runtime.AutoModelForCausalLM.from_pretrained(folder.path, {
      device,
      dtype: folder.quantisation,
      local_files_only: true,
      // The arena grows in large blocks, and Electron ends a process on one allocation near 2 GiB.
      // Threads that spin while they wait gain nothing, and fight the editor for cores.
      session_options: { enableCpuMemArena: false, extra: { session: { intra_op: { allow_spinning: '0' } } } },
    });
    decoder = new Decoder(runtime, model);
    // Two passes, since a provider may fail only once the cache is in use.
    await decoder.nextLogits(test.slice(0, -1));
    const logits = await decoder.nextLogits(test);
    if (logits.some(Number.isNaN) || logits.every((logit) => logit === logits[0])) {
      throw new Error('a test run gave meaningless scores');
    }
    return decoder;
  } catch (error) {
    await decoder?.dispose();
    throw device === 'cpu' || /protobuf/i.test(toFailure(error).message) ? corrupt(folder, error) : error;
  }
}

function encodeChat(tokenizer: PreTrainedTokenizer, messages: readonly ChatMessage[]): number[] {
  if (!tokenizer.chat_template) {
    throw new FiligreeError(
      'bad-input',
      'This model has no chat template. Use a raw prompt (--raw, or Continue Writing), or choose an instruct model.',
    );
  }
  try {
    const text = tokenizer.apply_chat_template([...messages], { tokenize: false, add_generation_prompt: true });
    return tokenizer.encode(text, { add_special_tokens: false });
  } catch (error) {
    throw new FiligreeError(
      'bad-input',
      `The model's chat template refused these messages (${summarise(error)}). Change their roles or order.`,
    );
  }
}
