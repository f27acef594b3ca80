import type { PreTrainedModel, PreTrainedTokenizer } from '@huggingface/transformers';
import type { InferenceSession } from 'onnxruntime-node';
import { FiligreeError, toFailure } from '../../core/errors';
import type { ChatMessage, Engine } from '../../core/generation/engine';
import { settingsFromGenerationConfig } from '../../core/generation/settings';
import { createVocabulary, type TokenizerFile } from '../../core/text/tokens/vocabulary';
import { chooseCache } from './choose-cache';
import { Decoder } from './decoder';
import { type Device, openOnBestDevice, summarise } from './devices';
import { Graph } from './graph';
import { findInfill } from './infill';
import { MODEL_CURE, type ModelFolder, readModelFolder } from './model-folder';
import { loadRuntime, type Runtime } from './runtime';
import type { LoadedModel, ModelSpec } from './spec';

export interface LocalEngine extends Engine {
  readonly loaded: LoadedModel;
  /** Empties the key-value cache. */
  forget(): void;
  dispose(): Promise<void>;
}

export interface LoadHooks {
  readonly crashedDevices?: readonly Device[];
  /** Awaited before each attempt, so that a driver crash can be put down to its device. */
  readonly onTrying?: (device: Device) => Promise<unknown>;
}

const FALLBACK_CONTEXT_LENGTH = 2048;
const TEST_TEXT = 'One, two, three, four,';
const SESSION_OPTIONS = {
  // The arena grows in large blocks, and Electron ends a process on one allocation near 2 GiB.
  enableCpuMemArena: false,
  extra: {
    session: {
      // A step is hundreds of short operations, so threads spin between them, but never for long or once it is over.
      intra_op: { spin_duration_us: '500' },
      force_spinning_stop: '1',
      // Work is handed out in small parts, so that a core that the editor is using does not hold up the others.
      dynamic_block_base: '4',
    },
  },
};

export async function loadLocalEngine(spec: ModelSpec, hooks: LoadHooks = {}): Promise<LocalEngine> {
  const folder = readModelFolder(spec.folder, spec.quantisation);
  const runtime = await loadRuntime();
  const tokenizer = openTokenizer(runtime, folder);
  const {
    opened: { decoder, dispose },
    ...outcome
  } = await openOnBestDevice({
    choice: spec.device,
    crashed: hooks.crashedDevices ?? [],
    open: async (device) => {
      await hooks.onTrying?.(device);
      return openDecoder(runtime, folder, device, tokenizer.encode(TEST_TEXT));
    },
  });
  const { config, generationConfig } = folder;
  const tokenizerFile = folder.tokenizer as unknown as TokenizerFile;
  const infill = findInfill(tokenizerFile);
  const endTokens = [generationConfig.eos_token_id, config.eos_token_id, tokenizer.eos_token_id, infill?.endTokens]
    .flat()
    .filter(isNumber);
  const startToken = [config.bos_token_id, ...endTokens].filter(isNumber).slice(0, 1);
  return {
    loaded: { ...outcome, quantisation: folder.quantisation },
    vocabulary: createVocabulary(tokenizerFile, endTokens),
    infill: infill?.markers,
    contextLength: [config.max_position_embeddings, config.n_positions].find(isNumber) ?? FALLBACK_CONTEXT_LENGTH,
    defaults: settingsFromGenerationConfig(generationConfig),
    encode: (input) => {
      const tokens = typeof input === 'string' ? tokenizer.encode(input) : encodeChat(tokenizer, input);
      return tokens.length > 0 ? tokens : [...startToken];
    },
    nextLogits: (...args) => decoder.nextLogits(...args),
    logitsAlong: (tokens) => decoder.logitsAlong(tokens),
    forget: () => decoder.forget(),
    dispose,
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

interface OpenModel {
  readonly decoder: Decoder;
  readonly dispose: () => Promise<void>;
}

async function openDecoder(runtime: Runtime, folder: ModelFolder, device: Device, test: number[]): Promise<OpenModel> {
  let model: PreTrainedModel | undefined;
  try {
    model = await runtime.AutoModelForCausalLM.from_pretrained(folder.path, {
      device,
      dtype: folder.quantisation,
      local_files_only: true,
      session_options: SESSION_OPTIONS,
    });
    const session = (model.sessions as Record<string, InferenceSession>).model;
    const heads = [folder.config.num_attention_heads, folder.config.n_head].find(isNumber) ?? 1;
    const decoder = new Decoder(await chooseCache(new Graph(runtime, session, heads), device, test));
    const dispose = async (): Promise<void> => {
      decoder.forget();
      await model?.dispose();
    };
    return { decoder, dispose };
  } catch (error) {
    await model?.dispose();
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
