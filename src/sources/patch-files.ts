// The files of a patch, as far as the patch alone shows them.
import { FiligreeError } from '../core/errors';
import { decodeText } from '../core/text/decode';
import { MAX_TEXT_SIZE } from '../core/limits';
import { countMembers, newAllowance, spend } from '../formats/allowance';
import { addedLinesOf, type FileChange, holdsNoText, parsePatch } from '../formats/patch';
import { type SourceDocument, unreadable } from './document';

/** What stands between the files, such as a commit's message, comes last, under the patch's own name. */
export function filesOfPatch(patch: string, bytes: Uint8Array, encoding: string | undefined): SourceDocument[] {
  const { files, rest } = parsePatch(decodeText(bytes, patch, encoding).text);
  const allowance = newAllowance(patch);
  countMembers(allowance, files.length);
  const documents = files.flatMap((file): SourceDocument[] => {
    const { path, commit, lines } = file;
    if (path === undefined || holdsNoText(file)) return [];
    const origin = { path, commit, patch };
    if (file.isBinary || file.isUnmerged)
      return [unreadable(origin, 'is not shown by the patch. Apply it and use --diff, or check the file.')];
    const added = addedLinesOf(file);
    if (added.length === 0) return [];
    const lastLine = lines.reduce((last, { number }) => Math.max(last, number), 0);
    if (lastLine > MAX_TEXT_SIZE) throw new FiligreeError('bad-input', `${patch} names a line that no file has.`);
    spend(allowance, lastLine);
    const old = lines.flatMap(({ kind, text }) => (kind === 'added' ? [] : [text])).join('\n');
    return [{ origin, found: true, content: { text: newTextOf(file) }, change: { added, earlier: old ? [old] : [] } }];
  });
  return /\S/.test(rest) ? [...documents, { origin: { path: patch }, content: { text: rest } }] : documents;
}

/** The lines that the patch does not show are empty, so that the others keep their numbers. */
function newTextOf({ lines }: FileChange): string {
  const shown = lines.filter(({ kind }) => kind !== 'removed');
  const gapBefore = (at: number): number => Math.max(0, shown[at].number - (shown[at - 1]?.number ?? 0) - 1);
  return shown.map(({ text }, at) => `${'\n'.repeat(gapBefore(at))}${text}\n`).join('');
}
