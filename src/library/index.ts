// The package's exports. docs/library.md describes them.
import { requireValidAlpha } from '../core/detection/detect';
import { DEFAULT_ALPHA } from '../core/detection/report';
import { FiligreeError, fromFailure } from '../core/errors';
import { type LocatedReport, toJson } from '../core/export/located-report';
import { createKey as createAnyKey, noKeyError } from '../core/keys/key';
import { requireKeyFileSize } from '../core/keys/key-file';
import { normalTag, normalTags, requireTakesTags, tagKey } from '../core/keys/tags';
import { requireChoosesTexts } from '../core/keys/variants';
import { readWithin } from '../files/read-within';
import { anchorSavedKey, keyFromFile, looksLikeSecret, withTokenizerAnchored } from '../key-import/locate-key';
import { markResult } from '../marking/agent-tools';
import { parseChoices } from '../marking/choices';
import { requireMarkable, DEFAULT_TARGET, MAX_CHOICES_CHARACTERS } from '../marking/limits';
import { pickWordings } from '../marking/pick';
import { DEFAULT_LABEL, requireLabel } from '../record/record-texts';
import { Checker } from '../scan/checker';
import { collectOutcomes, refuseIfGeneral } from '../scan/scan-protocol';
import { embedInChild } from '../worker/embedding';
import { requireArgument, requireKey, locateKey } from './arguments';
import { recorderFrom, searchFrom } from './stores';
import type {
  DetectOptions,
  Key,
  KeyOptions,
  Marked,
  MarkOptions,
  RecordEntry,
  RecordOptions,
  Report,
  Reports,
} from './types';

export { makeCopies, trace } from './copies';
export { generate } from './generate';
export { createLogitsProcessor } from './logits-processor';
export type * from './types';

/** Takes the path of a key file, or the object that one holds. */
export async function loadKey(source: string | object): Promise<Key> {
  if (typeof source !== 'string') return anchorSavedKey(requireKey(source), process.cwd());
  if (looksLikeSecret(source))
    throw new FiligreeError('bad-key', 'loadKey takes a path or an object, and this is a key as text. Parse it first.');
  return keyFromFile(await readWithin(source, (size) => requireKeyFileSize(size, source)), source);
}

/** A key with a fresh secret. To keep it, save `JSON.stringify(key)`. */
export function createKey(options: KeyOptions = {}): Key {
  requireArgument(typeof options === 'object', 'createKey takes an object, such as { name: "mine" }.');
  const { name = 'mine', scheme, tokenizer, vocabSize, device } = options;
  return withTokenizerAnchored(createAnyKey(name, scheme, { tokenizer, vocabSize, device }), process.cwd());
}

/** The tag's own key, which marks and checks like any other. */
export function keyForTag(key: Key, tag: string): Key {
  requireArgument(typeof tag === 'string', 'keyForTag takes a key and a string.');
  return tagKey(requireKey(key), normalTag(tag));
}

/** Checks a text, or the bytes of a file of any format, and gives the report that `filigree detect --json` prints. */
export async function detect(input: string | Uint8Array, options: DetectOptions): Promise<Report> {
  requireArgument(
    typeof input === 'string' || ArrayBuffer.isView(input),
    'detect takes a string, or the bytes of a file.',
  );
  return plain(await (await checkerFrom(options)).reportOnInput(input, options.name));
}

/** Checks each member of an archive, or each file of a patch, by itself. Any other file gives one report. */
export async function detectEach(bytes: Uint8Array, options: DetectOptions): Promise<Reports> {
  requireArgument(ArrayBuffer.isView(bytes), 'detectEach takes the bytes of a file.');
  const checker = await checkerFrom(options);
  const outcomes = await checker.outcomesOf({ origin: { path: options.name ?? '-' }, content: { bytes } });
  for (const outcome of outcomes)
    if (outcome.kind === 'failed' && !outcome.origin.members) throw fromFailure(outcome.failure);
  const {
    reports,
    failures,
    unreadable = [],
    skipped,
    skippedReports = [],
  } = collectOutcomes(outcomes.map(refuseIfGeneral));
  return {
    reports: reports.map(plain),
    unread: [...failures, ...unreadable],
    skipped: skipped + skippedReports.length,
  };
}

async function checkerFrom(options: DetectOptions): Promise<Checker> {
  requireArgument(Array.isArray(options?.keys), 'detect needs { keys: [key] } after the text.');
  const { alpha = DEFAULT_ALPHA, tags = [] } = options;
  requireValidAlpha(alpha);
  if (options.keys.length === 0) throw noKeyError();
  requireArgument(
    Array.isArray(tags) && tags.every((tag) => typeof tag === 'string'),
    'tags must be a list of strings.',
  );
  const keys = await Promise.all(options.keys.map((key) => locateKey(key, options.download)));
  if (tags.length > 0) requireTakesTags(keys);
  const record = await searchFrom(options, keys);
  return new Checker({ keys, options: { alpha, tags: normalTags(tags) }, record }, { embed: embedInChild() });
}

/** Without the fields that are undefined. */
function plain(report: LocatedReport): Report {
  return JSON.parse(JSON.stringify(toJson(report))) as Report;
}

/** Lets the key pick among wordings that are written as `{original|other|other}`. It needs no model. */
export async function markChoices(choices: string, options: MarkOptions): Promise<Marked> {
  requireArgument(typeof choices === 'string', 'markChoices takes a string.');
  requireMarkable(choices.length, 'The text with its choices', MAX_CHOICES_CHARACTERS);
  const key = requireKey(options?.key);
  requireChoosesTexts(key);
  const target = options.target ?? DEFAULT_TARGET;
  return markResult(await pickWordings({ ...parseChoices(choices, 'The text'), key, target }));
}

/** Adds a text to a record. Undefined if it has no run of 12 new words. */
export async function record(text: string, options: RecordOptions = {}): Promise<RecordEntry | undefined> {
  const { label = DEFAULT_LABEL, before = '' } = options;
  requireArgument(
    [text, label, before].every((each) => typeof each === 'string'),
    'record takes a string, and so are label and before.',
  );
  const add = await recorderFrom(options, options.key);
  if (!add) throw new FiligreeError('bad-input', 'Recording is off here. Pass { key, store }, or turn it on.');
  const entry = await add({ label: requireLabel(label), texts: [text], earlier: [before] });
  return entry && { id: entry.id, date: new Date(entry.time).toISOString(), label: entry.label, words: entry.words };
}
