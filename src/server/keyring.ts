// The keys that each caller writes and checks with.
import { countTries } from '../core/detection/tag-search';
import { normalTags, requireTakesTags, tagKey, takesTags } from '../core/keys/tags';
import type { LocatedKey } from '../tokenizers/tokenizer-folder';
import type { Caller } from './door';
import { Problem } from './problems';

export interface Sought {
  readonly keys: readonly LocatedKey[];
  readonly tags?: readonly string[];
}

export class Keyring {
  private readonly known: ReadonlySet<string>;

  /** If tags are `listed`, no other but the `clients`' may mark, since the detector would not find it. */
  constructor(
    readonly keys: readonly LocatedKey[],
    private readonly listed: readonly string[] = [],
    clients: readonly string[] = [],
  ) {
    this.known = new Set([...listed, ...clients]);
    if (this.known.size > 0) requireTakesTags(keys);
  }

  /** How many keys a check must allow for. */
  get tries(): number {
    return countTries(this.keys, [...this.known]);
  }

  forWriting({ tag }: Caller): LocatedKey {
    const [key] = this.keys;
    if (tag === undefined) return key;
    if (!takesTags(key))
      throw new Problem(400, 'no_tags', `The key that marks is for ${key.scheme}, which has no tags.`);
    if (this.listed.length > 0 && !this.known.has(tag))
      throw new Problem(400, 'unknown_tag', 'This tag is not in the list that the server was started with.');
    return tagKey(key, tag);
  }

  /** A caller that names tags has only those tried. */
  forChecking({ tag, isTagFixed }: Caller, asked: readonly string[] = []): Sought {
    const tags = normalTags([...(tag === undefined ? [] : [tag]), ...asked]);
    if (tags.length === 0) return { keys: this.keys, tags: [...this.known] };
    if (!this.keys.some(takesTags)) throw new Problem(400, 'no_tags', "None of this server's keys has tags.");
    if (isTagFixed && tags.length > 1) throw new Problem(403, 'fixed_tag', 'This token is for another tag.');
    // The keys themselves are the operator's, and a customer is not to probe them.
    return isTagFixed
      ? { keys: this.keys.filter(takesTags).map((key) => tagKey(key, tags[0])) }
      : { keys: this.keys, tags };
  }
}
