// The package's exports. docs/library.md describes them.
import { checkAlpha } from '../core/detection/detect';
import { DEFAULT_ALPHA } from '../core/detection/report';
import { FiligreeError, fromFailure } from '../core/errors';
import { toJson } from '../core/export/located-report';
import { createKey as createAnyKey, noKeyError } from '../core/keys/key';
import { checkKeyFileSize } from '../core/keys/key-file';
import { checkChoosesTexts } from '../core/keys/variants';
import { checkTextSize } from '../core/text/limits';
import { readWithin } from '../files/read-within';
import { keyFromFile, looksLikeSecret, withTokenizerAnchored } from '../key-files/locate-key';
import { markResult } from '../marking/agent-tools';
import { parseChoices } from '../marking/choices';
import { checkMarkable, DEFAULT_TARGET, MAX_CHOICES_CHARACTERS } from '../marking/limits';
import { pickWordings } from '../marking/pick';
import { Checker } from '../scan/checker';
import { checkArgument, checkedKey, locateKey } from './arguments';
import type { DetectOptions, Key, KeyOptions, Marked, MarkOptions, Report } from './types';

export { generate } from './generate';
export { createLogitsProcessor } from './logits-processor';
export type * from './types';

/** Takes the path of a key file, or the object that one holds. */
export async function loadKey(source: string | object): Promise<Key> {
  if (typeof source !== 'string') return withTokenizerAnchored(checkedKey(source), process.cwd());
  if (looksLikeSecret(source))
    throw new FiligreeError('bad-key', 'loadKey takes a path or an object, and this is a key as text. Parse it first.');
  return keyFromFile(await readWithin(source, (size) => checkKeyFileSize(size, source)), source);
}

/** A key with a fresh secret. To keep it, save `JSON.stringify(key)`. */
export function createKey(options: KeyOptions = {}): Key {
  checkArgument(typeof options === 'object', 'createKey takes an object, such as { name: "mine" }.');
  const { name = 'mine', scheme, tokenizer, vocabSize, device } = options;
  return withTokenizerAnchored(createAnyKey(name, scheme, { tokenizer, vocabSize, device }), process.cwd());
}

/** Checks a text, or the bytes of a file of any format, and gives the report that `filigree detect --json` prints. */
export async function detect(input: string | Uint8Array, options: DetectOptions): Promise<Report> {
  const isText = typeof input === 'string';
  checkArgument(isText || ArrayBuffer.isView(input), 'detect takes a string, or the bytes of a file.');
  checkArgument(Array.isArray(options?.keys), 'detect needs { keys: [key] } after the text.');
  const { alpha = DEFAULT_ALPHA, name: path = '-' } = options;
  checkAlpha(alpha);
  if (options.keys.length === 0) throw noKeyError();
  if (isText) checkTextSize(input.length, 'The text');
  const keys = await Promise.all(options.keys.map((key) => locateKey(key)));
  const bytes = isText ? Buffer.from(input) : input;
  const outcome = await new Checker({ keys, options: { alpha } }).checkFile({ path, bytes });
  if ('failure' in outcome)
    throw fromFailure({ ...outcome.failure, message: outcome.failure.message.replace(/^- /, 'The input ') });
  if (outcome.kind !== 'report') throw new FiligreeError('internal', 'The input was not checked.');
  // This drops the fields that are undefined.
  return JSON.parse(JSON.stringify(toJson(outcome.report))) as Report;
}

/** Lets the key pick among wordings that are written as `{original|other|other}`. It needs no model. */
export async function markChoices(choices: string, options: MarkOptions): Promise<Marked> {
  checkArgument(typeof choices === 'string', 'markChoices takes a string.');
  checkMarkable(choices.length, 'The text with its choices', MAX_CHOICES_CHARACTERS);
  const key = checkedKey(options?.key);
  checkChoosesTexts(key);
  const target = options.target ?? DEFAULT_TARGET;
  return markResult(await pickWordings({ ...parseChoices(choices, 'The text'), key, target }));
}
