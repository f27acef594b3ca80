import { fingerprintOf, marksTokens } from '../../core/keys/key';
import type { ReadyKey } from '../../core/keys/variants';
import { type LocatedKey, openKey } from '../../tokenizers/tokenizer-folder';
import { loadCustomScheme } from '../custom-scheme';
import { freshKey } from '../fresh-key';
import type { Entry } from '../plan';

/** An entry that is ready to write and read. */
export interface ComparedScheme extends Entry {
  /** Tells it from others in the journal, and gives no secret away. */
  readonly identity: string;
  readonly scheme: string;
  keyFor(task: string, index: number): ReadyKey;
}

export async function openComparedScheme(
  entry: Entry,
  seed: number,
  tokenizerFolder: string | undefined,
): Promise<ComparedScheme> {
  const { name, source } = entry;
  const drawn = source.kind === 'module' ? { scheme: await loadCustomScheme(source.path), params: {} } : source;
  const keyOf = (label: string): LocatedKey => {
    if ('key' in drawn) return drawn.key;
    const key = freshKey({ name, ...drawn }, `${seed} key ${label}`, name);
    // The lab knows where its own keys write, so no test is spent on other devices.
    return marksTokens(key) ? { device: 'cpu', ...key } : key;
  };
  const first = keyOf('');
  return {
    ...entry,
    identity: fingerprintOf(first),
    scheme: first.scheme,
    keyFor(task, index) {
      const key = keyOf(`${task} ${index}`);
      return openKey(marksTokens(key) ? { ...key, tokenizerFolder: key.tokenizerFolder ?? tokenizerFolder } : key);
    },
  };
}
