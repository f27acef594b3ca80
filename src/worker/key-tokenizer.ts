import { marksTokens } from '../core/keys/key';
import type { LocatedKey } from '../engines/tokenizers/tokenizer-folder';
import type { Author } from './protocol';

/** A token scheme's key that names no tokenizer takes the local model's. */
export function withModelTokenizer(key: LocatedKey, author: Author): LocatedKey {
  return 'model' in author && marksTokens(key)
    ? { ...key, tokenizerFolder: key.tokenizerFolder ?? author.model.folder }
    : key;
}
