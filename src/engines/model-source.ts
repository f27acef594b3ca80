import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, join, resolve, sep } from 'node:path';
import { CONVERTED, type Quantisation, QUANTISATIONS } from './graph-files';

export type ModelSource =
  { readonly kind: 'folder'; readonly path: string } | { readonly kind: 'hub'; readonly id: string };

/** A sentence model writes nothing. It tells how alike two sentences are in meaning. */
export type Purpose = 'writing' | 'sentences';

export const SMALL_HUB_MODEL = 'HuggingFaceTB/SmolLM2-135M-Instruct';
export const DEFAULT_HUB_MODEL = 'HuggingFaceTB/SmolLM2-360M-Instruct';
export const DEFAULT_HUB_CODE_MODEL = 'onnx-community/Qwen2.5-Coder-0.5B-ONNX';
export const DEFAULT_HUB_EMBEDDER = 'sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2';
/** Where the store keeps what it has made of the user's folders. No Hub id starts so. */
export const CONVERTED_FOLDERS = '.converted';

/** These have ONNX exports too, but it is their conversions that are tested. */
export function prefersConversion(id: string): boolean {
  return [DEFAULT_HUB_MODEL, SMALL_HUB_MODEL, DEFAULT_HUB_EMBEDDER].includes(id);
}

/** A Hub model's quantisations, in the order that `auto` takes them. */
export function quantisationsFor(id: string): readonly Quantisation[] {
  const first = prefersConversion(id) ? CONVERTED : id === DEFAULT_HUB_CODE_MODEL ? 'q8' : undefined;
  return first ? [first, ...QUANTISATIONS.filter((each) => each !== first)] : QUANTISATIONS;
}

export function isHubId(text: string): boolean {
  return /^\w[\w.-]{0,95}\/\w[\w.-]{0,95}$/.test(text) && !text.includes('..');
}

/** "owner/name" is a Hub id unless such a folder exists under `base`. */
export function parseModelSource(model: string, base: string): ModelSource {
  const path = resolve(base, model.replace(/^~(?=[\\/])/, homedir));
  return isHubId(model) && !existsSync(path) ? { kind: 'hub', id: model } : { kind: 'folder', path };
}

/** A short name, which tells nothing of where the folder is. A downloaded model's folder is owner/name/COMMIT. */
export function modelNameOf(folder: string): string {
  if (folder.endsWith(CHECKOUT_MODEL)) return 'SmolLM2-135M-Instruct';
  if (!/^[0-9a-f]{40}$/.test(basename(folder))) return basename(folder);
  const parts = folder.split(sep);
  return parts.slice(parts.at(-4) === CONVERTED_FOLDERS ? -2 : -3, -1).join('/');
}

/** `installRoot` is the folder that holds package.json. */
export function defaultModel(installRoot: string): string {
  const choice = join(installRoot, CHECKOUT_MODEL_CHOICE);
  if (existsSync(choice)) return readFileSync(choice, 'utf8');
  const converted = join(installRoot, CHECKOUT_MODEL);
  return existsSync(converted) ? converted : DEFAULT_HUB_MODEL;
}

/** A model that came with a checkout writes code too. */
export function defaultCodeModel(installRoot: string): string {
  const prose = defaultModel(installRoot);
  return prose === DEFAULT_HUB_MODEL ? DEFAULT_HUB_CODE_MODEL : prose;
}

// What `npm start` leaves in a checkout, relative to its root.

export const CHECKOUT_MODEL = join('.cache', 'model');
/** Holds the folder of the model given to `npm start -- --model`, which then stands in for CHECKOUT_MODEL. */
export const CHECKOUT_MODEL_CHOICE = join('.cache', 'model-choice');
export const CHECKOUT_DEMO = join('.cache', 'demo', 'demo.md');
