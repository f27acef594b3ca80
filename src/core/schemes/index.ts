import { FiligreeError } from '../errors';
import { deepmindSynthid } from './dialects/deepmind-synthid';
import { lmWatermarking } from './dialects/lm-watermarking';
import { markllm } from './dialects/markllm';
import { sglang } from './dialects/sglang';
import { textseal } from './dialects/textseal';
import { tgi } from './dialects/tgi';
import { threeBricks } from './dialects/three-bricks';
import { transformersGreenlist } from './dialects/transformers-greenlist';
import { transformersSynthid } from './dialects/transformers-synthid';
import { vllm } from './dialects/vllm';
import { watermarkFramework } from './dialects/watermark-framework';
import { filigree1 } from './filigree1';
import { markmywords } from './markmywords';
import type { Scheme } from './scheme';

/** The build loads a scheme's module when its function is first called. */
const BUILT_IN: Readonly<Record<string, () => Scheme>> = {
  'filigree-1': () => filigree1,
  'transformers-greenlist': () => transformersGreenlist,
  'transformers-synthid': () => transformersSynthid,
  'deepmind-synthid': () => deepmindSynthid,
  'lm-watermarking': () => lmWatermarking,
  tgi: () => tgi,
  vllm: () => vllm,
  sglang: () => sglang,
  'watermark-framework': () => watermarkFramework,
  textseal: () => textseal,
  'three-bricks': () => threeBricks,
  markllm: () => markllm,
  markmywords: () => markmywords,
};

export const SCHEME_NAMES: readonly string[] = Object.keys(BUILT_IN);

export const DEFAULT_SCHEME: string = 'filigree-1';

/** Schemes that the lab has loaded from a user's module. No key file can name one before that. */
const loaded = new Map<string, Scheme>();

export function registerScheme(scheme: Scheme): void {
  loaded.set(scheme.name, scheme);
}

export function schemeNamed(name: string): Scheme {
  const scheme = Object.hasOwn(BUILT_IN, name) ? BUILT_IN[name]() : loaded.get(name);
  if (scheme) return scheme;
  const known = SCHEME_NAMES.join(', ');
  throw new FiligreeError('bad-key', `This version has no scheme "${name.slice(0, 24)}". Use one of: ${known}.`);
}
