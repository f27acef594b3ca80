import { dirname, parse } from 'node:path';
import { FiligreeError } from '../../core/errors';
import { isJsonObject } from '../../core/json';
import { type Key, validateKey } from '../../core/keys/key';
import { parseKeyFile } from '../../core/keys/key-file';
import { SCHEME_NAMES } from '../../core/schemes';
import { withTokenizerAnchored } from '../../key-import/locate-key';
import { freshKey } from '../fresh-key';
import type { Entry, KeySource } from '../plan';
import type { ConfigFiles } from './config-files';
import { parsePythonLiteral } from './python-literal';
import type { EntrySetting, Settings } from './settings';
import { SpecReader } from './specs';

/** Turns the "watermark" setting into entries with distinct names. */
export async function readEntries(
  settings: Settings,
  files: ConfigFiles,
  warn: (warning: string) => void,
): Promise<Entry[]> {
  const specs = new SpecReader(settings, files, warn);

  async function entriesOf(setting: EntrySetting): Promise<Entry[]> {
    const { path, params = {}, temperatures = settings.temperatures, pvalue: alpha = settings.pvalue } = setting;
    const isStrong = setting.strength === 'strong';
    const entry = (name: string, source: KeySource): Entry => ({
      name: setting.name ?? (isStrong ? `${name} strong` : name),
      ...(isStrong && { strength: 'strong' }),
      temperatures: [...new Set(temperatures)],
      alpha,
      source,
    });
    const keyEntry = (key: Key, file: string): Entry =>
      entry(key.name === 'unnamed' ? parse(file).name : key.name, {
        kind: 'fixed',
        key: withTokenizerAnchored(key, dirname(file), ...files.bases),
      });

    const scheme = setting.scheme ?? SCHEME_NAMES.find((name) => name === path);
    if (scheme !== undefined) {
      const name = setting.name ?? scheme;
      freshKey({ name, scheme, params }, '', `The entry "${name}"`);
      return [entry(scheme, { kind: 'fresh', scheme, params })];
    }
    const file = files.pathOf(setting.module ?? setting.key ?? path ?? '');
    const text = await files.readText(file);
    if (setting.module !== undefined || /\.[cm]?js$/.test(file))
      return [entry(parse(file).name, { kind: 'module', path: file })];
    if (setting.key !== undefined || /^\s*\{\s*\n/.test(text))
      return [keyEntry(parseKeyFile(Buffer.from(text), file), file)];

    const entries: Entry[] = [];
    for (const [at, line] of text.split(/\r\n?|\n/).entries()) {
      if (/^\s*(#|$)/.test(line)) continue;
      const source = `Line ${at + 1} of ${file}`;
      const keyFile = /^\s*\{/.test(line) ? undefined : files.find(line.trim());
      if (keyFile !== undefined) {
        entries.push(...(await entriesOf({ ...setting, path: undefined, key: keyFile })));
        continue;
      }
      const value = parseLine(line, source);
      entries.push(
        'filigree' in value
          ? keyEntry(validateKey(value, source), file)
          : { ...(await specs.entryOf(value, source)), ...(isStrong && { strength: 'strong' }) },
      );
    }
    if (entries.length > 0) return entries;
    throw new FiligreeError('bad-input', `${file} holds no watermark. Write one spec a line.`);
  }

  const entries: Entry[] = [];
  for (const setting of settings.watermark) entries.push(...(await entriesOf(setting)));
  return withDistinctNames(entries);
}

function parseLine(line: string, source: string): Record<string, unknown> {
  let place = '';
  try {
    const value = parsePythonLiteral(line);
    if (isJsonObject(value)) return value;
  } catch (error) {
    place = ` (see ${(error as SyntaxError).message})`;
  }
  throw new FiligreeError('bad-input', `${source} is not a spec, a key or the path of a key file${place}. Correct it.`);
}

/** Specs that differ only in temperature keep one name, and so one colour in the charts. */
function withDistinctNames(entries: readonly Entry[]): Entry[] {
  const taken = new Set<string>();
  return entries.map((entry) => {
    const cells = (name: string): string[] => entry.temperatures.map((temperature) => `${temperature} ${name}`);
    let { name } = entry;
    for (let copy = 2; cells(name).some((cell) => taken.has(cell)); copy++) name = `${entry.name} (${copy})`;
    for (const cell of cells(name)) taken.add(cell);
    return { ...entry, name };
  });
}
