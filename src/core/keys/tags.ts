// Tags: one stored secret gives a key for each customer, and none of those keys gives away another.
import { FiligreeError } from '../errors';
import { schemeNamed } from '../schemes';
import { type Key, MAX_NAME_LENGTH } from './key';

const MAX_TAGS = 100_000;
const MAX_TAG_LENGTH = 200;
const UNFIT = /[\p{Cc}\p{Cs}\p{Bidi_Control}]/u;
const PLAIN = /^[!-~](?:[ -~]*[!-~])?$/;

/** The form in which a tag is shown and compared. */
export function normalTag(given: string, place: string = 'A tag'): string {
  if (given.length <= MAX_TAG_LENGTH && PLAIN.test(given)) return given;
  const tag = given.normalize('NFC');
  const problem =
    tag.trim() === ''
      ? 'is empty'
      : tag.length > MAX_TAG_LENGTH
        ? `has over ${MAX_TAG_LENGTH} characters`
        : UNFIT.test(tag)
          ? 'holds a control character'
          : tag !== tag.trim() && 'starts or ends with a space';
  if (problem) throw new FiligreeError('bad-input', `${place} ${problem}.`);
  return tag;
}

/** Each once, since every tag takes a share of alpha. */
export function normalTags(given: readonly string[]): string[] {
  requireFewTags(given.length, 'The list');
  return [...new Set(given.map((tag) => normalTag(tag)))];
}

/** A tag a line. Blank lines are passed over. */
export function parseTags(text: string, source: string): string[] {
  const lines = text.split(/\r\n?|\n/).map((line) => line.trim());
  const tags = lines.filter(Boolean);
  requireFewTags(tags.length, source);
  if (tags.length === 0) throw new FiligreeError('bad-input', `${source} lists no tag. Write one on each line.`);
  const bad = lines.findIndex((line) => line.length > MAX_TAG_LENGTH || UNFIT.test(line));
  if (bad >= 0) normalTag(lines[bad], `The tag on line ${bad + 1} of ${source}`);
  return normalTags(tags);
}

function requireFewTags(count: number, source: string): void {
  if (count > MAX_TAGS) throw new FiligreeError('too-large', `${source} has over 100,000 tags.`);
}

export function takesTags({ scheme }: Key): boolean {
  return schemeNamed(scheme).tagged !== undefined;
}

export function requireTakesTags(keys: readonly Key[]): void {
  if (keys.some(takesTags)) return;
  throw new FiligreeError('bad-key', `The key "${keys[0].name}" is for ${keys[0].scheme}. Tags need a filigree-1 key.`);
}

/** An ordinary key, which can be given to the tag's customer. */
export function tagKey(key: Key, tag: string): Key {
  requireTakesTags([key]);
  const { filigree, scheme } = key;
  const name = `${key.name}/${tag}`.slice(-MAX_NAME_LENGTH).replace(/^[\p{Cs}\s]+/u, '');
  return { filigree, name, scheme, params: schemeNamed(scheme).tagged?.(key.params).paramsOf(tag) };
}
