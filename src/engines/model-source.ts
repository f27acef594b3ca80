import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { CHECKOUT_MODEL, CHECKOUT_MODEL_CHOICE } from './checkout';
import { isHubId } from './hub/hub-client';

export type ModelSource =
  { readonly kind: 'folder'; readonly path: string } | { readonly kind: 'hub'; readonly id: string };

export const DEFAULT_HUB_MODEL = 'HuggingFaceTB/SmolLM2-360M-Instruct';
export const DEFAULT_HUB_CODE_MODEL = 'onnx-community/Qwen2.5-Coder-0.5B-ONNX';

/** "owner/name" is a Hub id unless such a folder exists under `base`. */
export function parseModelSource(model: string, base: string): ModelSource {
  const path = resolve(base, model.replace(/^~(?=[\\/])/, homedir));
  return isHubId(model) && !existsSync(path) ? { kind: 'hub', id: model } : { kind: 'folder', path };
}

/** `installRoot` is the folder that holds package.json. */
export function defaultModel(installRoot: string): string {
  const choice = join(installRoot, CHECKOUT_MODEL_CHOICE);
  if (existsSync(choice)) return readFileSync(choice, 'utf8');
  const converted = join(installRoot, CHECKOUT_MODEL);
  return existsSync(converted) ? converted : DEFAULT_HUB_MODEL;
}
