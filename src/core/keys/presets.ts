import { FiligreeError } from '../errors';
import { DEMO_KEYS } from '../schemes/synthid/config';
import { type Key, type KeyModel, validateKey } from './key';

export interface Preset {
  readonly id: string;
  readonly title: string;
  readonly scheme: string;
  readonly params: object;
}

/** Published defaults. They find text from servers that were never given a key, and anyone can forge them. */
export const PRESETS: readonly Preset[] = [
  { id: 'tgi', title: "TGI's fixed key", scheme: 'tgi', params: {} },
  { id: 'transformers', title: "transformers' default key", scheme: 'transformers-greenlist', params: {} },
  {
    id: 'synthid-demo',
    title: 'SynthID demo keys',
    scheme: 'deepmind-synthid',
    params: { ngram_len: 5, keys: DEMO_KEYS },
  },
];

export function presetKey(id: string, fields: KeyModel & { readonly name?: string } = {}): Key {
  const preset = PRESETS.find((each) => each.id === id);
  if (!preset) {
    throw new FiligreeError(
      'bad-key',
      `There is no such preset. Use one of: ${PRESETS.map((each) => each.id).join(', ')}.`,
    );
  }
  const { scheme, params, title } = preset;
  return validateKey({ ...fields, filigree: 1, name: fields.name ?? title, scheme, params }, 'This');
}
