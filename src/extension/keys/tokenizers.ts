import { FiligreeError, toFailure } from '../../core/errors';
import type { Key } from '../../core/keys/key';
import { locateTokenizer } from '../../engines/tokenizers/locate-tokenizer';
import type { LocatedKey } from '../../engines/tokenizers/tokenizer-folder';
import type { Models } from '../models/models';

/** Finds the tokenizers that keys name, and downloads those from the Hub. */
export class Tokenizers {
  /** Failures stay too, so that typing does not ask the Hub again at every key press. */
  private readonly folders = new Map<string, Promise<string>>();
  private readonly failed = new Set<string>();

  constructor(private readonly models: Models) {}

  async locate(key: Key): Promise<LocatedKey> {
    const { tokenizer } = key;
    if (tokenizer === undefined) return key;
    if (!this.folders.has(tokenizer)) this.folders.set(tokenizer, this.find(tokenizer));
    try {
      return { ...key, tokenizerFolder: await this.folders.get(tokenizer) };
    } catch (error) {
      this.failed.add(tokenizer);
      const { code, message } = toFailure(error);
      const cause = code === 'cancelled' ? 'Its download was cancelled.' : message;
      throw new FiligreeError(
        code === 'hub-token-needed' ? code : 'bad-key',
        `The key "${key.name}" has no tokenizer to read with. ${cause}`,
      );
    }
  }

  locateAll(keys: readonly Key[]): Promise<LocatedKey[]> {
    return Promise.all(keys.map((key) => this.locate(key)));
  }

  retryFailed(): void {
    for (const tokenizer of this.failed) this.folders.delete(tokenizer);
    this.failed.clear();
  }

  private find(tokenizer: string): Promise<string> {
    const { models } = this;
    return locateTokenizer(tokenizer, {
      store: models.store,
      access: () => models.hubAccess(),
      download: (plan, access) => models.download(`the tokenizer of ${tokenizer}`, plan, access),
    });
  }
}
