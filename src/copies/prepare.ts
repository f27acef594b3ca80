// From a user's file to the plan of its copies, for the command line and the library.
import { basename } from 'node:path';
import { plural } from '../core/detection/wording';
import { FiligreeError } from '../core/errors';
import type { Key } from '../core/keys/key';
import { packagedFormatOf } from '../formats/read';
import { parseChoices } from '../marking/choices';
import { askForChoices, type Chat, type MarkHooks } from '../marking/mark-text';
import { decodeProse, findProse, requireProseFile } from '../marking/prose/find-prose';
import { earlierSet } from './make';
import { type Draft, planCopies, type Strength } from './plan';
import { type Plan, requireOwnKey } from './set';

export interface Preparation extends Pick<MarkHooks, 'onProgress' | 'signal'> {
  /** A text or a file's bytes. Without it, readers are added to the set that the folder has. */
  readonly input?: string | Uint8Array;
  readonly name: string;
  readonly encoding?: string;
  /** Without one, the input holds its wordings as {original|other|other}. */
  readonly chat?: Chat;
  readonly withMessage?: boolean;
  readonly key: Key;
  readonly folder: string;
}

export async function preparePlan(request: Preparation): Promise<{ plan: Plan; notices: string[] }> {
  const { input, chat, withMessage, key, folder } = request;
  requireOwnKey(key);
  const given = input === undefined ? undefined : await draftOf(input, request);
  const draft = given && { ...given, ...(chat ? { choices: [] } : parseChoices(given.text, request.name)) };
  const earlier = await earlierSet(folder, [key], draft?.text);
  if (earlier)
    return { plan: earlier.set, notices: [`${folder} has a set already, whose wordings and settings are kept.`] };
  if (!draft) throw new FiligreeError('bad-input', `${folder} has no copies yet. Name the document.`);
  const { choices, trouble } = chat
    ? await askForChoices(draft.text, await findProse(draft), { ...request, chat })
    : { ...draft, trouble: undefined };
  return { plan: await planCopies({ ...draft, choices, withMessage }), notices: trouble ? [trouble] : [] };
}

async function draftOf(input: string | Uint8Array, { name: path, encoding, chat }: Preparation): Promise<Draft> {
  const name = basename(path);
  requireProseFile(name);
  if (typeof input === 'string') return { name, text: input };
  const format = packagedFormatOf(input, path)?.name;
  if (!format) return { name, text: decodeProse(input, path, encoding) };
  if (format !== 'docx' || !chat) {
    const cure =
      format === 'docx' ? 'Its wordings must come from a server.' : 'Save it as a Word document, or as text.';
    throw new FiligreeError('bad-input', `${path} is not plain text, Markdown or HTML. ${cure}`);
  }
  const { text, editable } = await (await import('../marking/word/word-file')).openWordFile(input, path);
  return { name, text, editable, word: input };
}

export function describeStrength({ choices, places }: Plan, { thin, paragraphs, isTraceable }: Strength): string {
  const found = `The copies differ at ${plural(choices.length, 'choice')}.`;
  const pasted = places.length > 0 ? ' Pasted text is still traced by its hidden message.' : '';
  if (!isTraceable) return `${found} That is too few to trace even a whole copy once it is retyped.${pasted}`;
  if (thin.length === 0) return `${found} Each paragraph has enough to be traced by itself.`;
  return `${found} ${thin.length} of ${plural(paragraphs, 'paragraph')} would be too little to trace alone.${pasted}`;
}
