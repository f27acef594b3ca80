import * as z from 'zod';
import { FiligreeError } from '../../core/errors';
import type { JsonObject } from '../../core/json';
import { validateKey } from '../../core/keys/key';
import { markmywords, parseHuffmanFile } from '../../core/schemes/markmywords';
import { isExternal, type Spec } from '../../core/schemes/markmywords/spec';
import { flag, share } from '../../core/schemes/seeded/fields';
import type { Entry } from '../plan';
import type { ConfigFiles } from './config-files';
import { type Settings, temperature } from './settings';

/** The fields of a spec that belong to the run. The rest belong to the scheme. */
const runFields = z.object({
  temp: temperature.default(1),
  pvalue: share.default(0.01),
  randomize: flag.default(false),
  custom_fields: z.record(z.string(), z.unknown(), 'must be a mapping').nullish(),
});

/** Makes entries of MarkMyWords' specs. */
export class SpecReader {
  private huffmanCodes: Promise<JsonObject> | undefined;

  constructor(
    private readonly settings: Settings,
    private readonly files: ConfigFiles,
    private readonly warn: (warning: string) => void,
  ) {}

  async entryOf(line: JsonObject, source: string): Promise<Entry> {
    const { data, error } = runFields.safeParse(line);
    if (!data) {
      const [{ path, message }] = error.issues;
      throw new FiligreeError(
        'bad-input',
        `${source} is not a valid spec: "${path.join('.')}" ${message}. Correct it.`,
      );
    }
    if (Object.keys(data.custom_fields ?? {}).length > 0)
      this.warn('Not used: custom_fields (a custom scheme loads from a module).');
    const { secret_key = 0, ...spec } = line;
    const codes = spec.generator === 'binary' ? await (this.huffmanCodes ??= this.readHuffmanCodes()) : {};
    const [name, scheme] = [nameOf(spec), markmywords.name];
    const key = validateKey({ filigree: 1, name, scheme, params: { ...spec, ...codes, secret_key } }, source);
    warningsFor(key.params as Spec).forEach(this.warn);
    const params = Object.fromEntries(
      Object.entries(key.params as JsonObject).filter(([field]) => field !== 'secret_key'),
    );
    return {
      name,
      temperatures: [data.temp],
      alpha: data.pvalue,
      source: data.randomize ? { kind: 'fresh', scheme, params } : { kind: 'fixed', key },
      spec,
    };
  }

  private async readHuffmanCodes(): Promise<JsonObject> {
    const name = this.settings.huffman_coding;
    if (name === undefined) return {};
    if (this.files.find(name)) return { huffman_coding: parseHuffmanFile(await this.files.readText(name)) };
    this.warn(`Not used: huffman_coding (${name} does not exist, so binary specs use fixed codes).`);
    return {};
  }
}

/** Verifiers that run as in MarkMyWords, and mislead as they do there. */
function warningsFor(spec: Spec): string[] {
  return spec.verifiers.flatMap(({ verifier, empirical_method, gamma }) => {
    if (verifier !== 'Empirical') {
      return isExternal(spec) && spec.key_len !== 1
        ? 'A theoretical verifier tries one shift of an external key, so it misses most texts.'
        : [];
    }
    return empirical_method !== 'regular' && !gamma
      ? 'An edit verifier with gamma 0 flags every text. Set its gamma.'
      : [];
  });
}

/** Such as "distributionshift delta 2.5 gamma 0.5, window 3". */
function nameOf({
  generator,
  delta,
  gamma,
  skip_prob,
  rng = 'Internal',
  min_hash,
  hash_len,
  key_len,
}: JsonObject): string {
  const numbers = (values: JsonObject): string[] =>
    Object.entries(values).flatMap(([label, value]) => (typeof value === 'number' ? [`${label} ${value}`] : []));
  const rule = numbers({ ...(generator === 'distributionshift' && { delta, gamma }), skip: skip_prob || undefined });
  const randomness = numbers(
    rng === 'Internal' ? { [min_hash ? 'min-hash' : 'window']: hash_len } : { external: key_len },
  );
  const title = typeof generator === 'string' ? generator.replace(/\W/g, '').slice(0, 20) : 'spec';
  return [[title, ...rule].join(' '), ...randomness].join(', ').slice(0, 80);
}
