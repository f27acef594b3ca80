import type { PreTrainedTokenizer } from '@huggingface/transformers';
import { FiligreeError } from '../../core/errors';
import type { ChatTurn, Engine, InfillMarkers } from '../../core/generation/engine';
import { NO_THINKING, skipThinking } from '../../core/generation/reasoning';
import { settingsFromGenerationConfig } from '../../core/generation/settings';
import { createVocabulary, type TokenizerFile } from '../../core/tokenizer/vocabulary';
import { modelNameOf } from '../model-source';
import { type DeviceSearch, openOnBestDevice, summarise } from './devices';
import { type ModelFolder, readModelFolder } from './model-folder';
import { corruptError, type OpenModel, openModel, sizeIn } from './open-model';
import { loadRuntime, type Runtime } from './runtime';
import type { LoadedModel, ModelSpec } from './spec';

export interface LocalEngine extends Engine {
  readonly loaded: LoadedModel;
  /** Empties the key-value cache. */
  forget(): void;
  dispose(): Promise<void>;
}

export type LoadHooks = Pick<DeviceSearch<OpenModel>, 'ruledOut' | 'onTrying'>;

const FALLBACK_CONTEXT_LENGTH = 2048;
const TEST_TEXT = 'One, two, three, four,';

export async function loadLocalEngine(spec: ModelSpec, hooks: LoadHooks = {}): Promise<LocalEngine> {
  const folder = readModelFolder(spec.folder, spec.quantisation);
  const runtime = await loadRuntime();
  const tokenizer = openTokenizer(runtime, folder);
  const { opened, ...outcome } = await openOnBestDevice({
    ...hooks,
    choice: spec.device,
    open: (device) => openModel(runtime, folder, device, tokenizer.encode(TEST_TEXT)),
  });
  const { decoder } = opened;
  const { config, generationConfig } = folder;
  const tokenizerFile = folder.tokenizer as unknown as TokenizerFile;
  const infill = findInfill(tokenizerFile, JSON.stringify([modelNameOf(folder.path), config._name_or_path]));
  const endTokens = [generationConfig.eos_token_id, config.eos_token_id, tokenizer.eos_token_id, infill?.endTokens]
    .flat()
    .filter(isNumber);
  const startToken = [config.bos_token_id, ...endTokens].filter(isNumber).slice(0, 1);
  return {
    loaded: { ...outcome, quantisation: folder.quantisation },
    vocabulary: createVocabulary(tokenizerFile, endTokens),
    infill: infill?.markers,
    contextLength: sizeIn(config, 'max_position_embeddings', 'n_positions') ?? FALLBACK_CONTEXT_LENGTH,
    defaults: settingsFromGenerationConfig(generationConfig),
    encode: (input) => {
      const tokens = typeof input === 'string' ? tokenizer.encode(input) : encodeChat(tokenizer, input);
      return tokens.length > 0 ? tokens : [...startToken];
    },
    nextLogits: (...args) => decoder.nextLogits(...args),
    logitsAlong: (tokens) => decoder.logitsAlong(tokens),
    forget: () => decoder.forget(),
    dispose: () => opened.dispose(),
  };
}

function isNumber(value: unknown): value is number {
  return typeof value === 'number';
}

export function openTokenizer(runtime: Runtime, folder: ModelFolder): PreTrainedTokenizer {
  try {
    return new runtime.PreTrainedTokenizer(folder.tokenizer, folder.tokenizerConfig);
  } catch (error) {
    throw corruptError(folder, error);
  }
}

function encodeChat(tokenizer: PreTrainedTokenizer, messages: readonly ChatTurn[]): number[] {
  if (!tokenizer.chat_template) {
    throw new FiligreeError(
      'bad-input',
      'This model has no chat template. Use a raw prompt (--raw, or Continue Writing), or choose an instruct model.',
    );
  }
  try {
    const options = { ...NO_THINKING, tokenize: false, add_generation_prompt: true } as const;
    const text = tokenizer.apply_chat_template([...messages], options);
    return tokenizer.encode(skipThinking(text), { add_special_tokens: false });
  } catch (error) {
    throw new FiligreeError(
      'bad-input',
      `The model's chat template refused these messages (${summarise(error)}). Change their roles or order.`,
    );
  }
}

/** As Qwen and CodeGemma, StarCoder, and DeepSeek spell them. */
const SPELLINGS: readonly InfillMarkers[] = [
  { prefix: '<|fim_prefix|>', suffix: '<|fim_suffix|>', middle: '<|fim_middle|>' },
  { prefix: '<fim_prefix>', suffix: '<fim_suffix>', middle: '<fim_middle>' },
  { prefix: '<｜fim▁begin｜>', suffix: '<｜fim▁hole｜>', middle: '<｜fim▁end｜>' },
];
const ENDS_THE_MIDDLE = /^<[|｜]?(fim[_▁]\w+|endoftext|file_sep(arator)?|repo_name)[|｜]?>$/;

/** The tokens for fill-in-the-middle, if the model has them and was trained with them. */
export function findInfill(
  { added_tokens: added = [] }: TokenizerFile,
  modelName: string,
): { markers: InfillMarkers; endTokens: number[] } | undefined {
  const has = (marker: string): boolean => added.some(({ content }) => content === marker);
  // All Qwen models share one tokenizer, and only the name tells the coders from the others.
  if (has('<|fim_pad|>') && !/code/i.test(modelName)) return undefined;
  const markers = SPELLINGS.find(({ prefix, suffix, middle }) => [prefix, suffix, middle].every(has));
  return (
    markers && { markers, endTokens: added.filter(({ content }) => ENDS_THE_MIDDLE.test(content)).map(({ id }) => id) }
  );
}
