// Whose text is this? Thousands of tags take too long to try at each key press, so it is a command.
import { basename } from 'node:path';
import * as vscode from 'vscode';
import { parseTags, requireTakesTags } from '../../core/keys/tags';
import { decodeText } from '../../core/text/decode';
import { requireTextSize } from '../../core/limits';
import type { WorkerClient } from '../../worker/client';
import type { RegisterCommand } from '../commands';
import type { CurrentEditor } from '../current-editor';
import { showMenu } from '../menu';
import { withoutIcons, withProgress } from '../notifications';
import { settings } from '../settings';
import type { Analyses } from './analyses';
import { announce, requireChecked } from './check-commands';
import { checkedState } from './document-state';

interface Services {
  readonly worker: WorkerClient;
  readonly analyses: Analyses;
  readonly current: CurrentEditor;
  readonly workspaceState: vscode.Memento;
}

const TITLE = 'Check Against Tags';
const LAST_LIST = 'filigree.tagList';

export function registerTagCheck(
  command: RegisterCommand,
  { worker, analyses, current, workspaceState }: Services,
): vscode.Disposable {
  return command('checkAgainstTags', async () => {
    const [document, { editor }] = [current.requireWhole(), current];

    async function check(tags: readonly string[]): Promise<void> {
      const { version } = document;
      const part =
        editor?.selection.isEmpty === false ? document.spanOfRange(editor.document, editor.selection) : undefined;
      const input = { source: document.toSource(part), options: { ...settings.detectOptions(), tags } };
      const state = await analyses.checkWith(document, async (keys, record) => {
        requireTakesTags(keys);
        const result = await withProgress(TITLE, (signal) =>
          worker.call('checkPart', { ...input, keys, record }, { signal }),
        );
        return checkedState(part ? 'selection' : 'document', version, part?.start ?? 0, result);
      });
      announce(requireChecked(state), document);
    }

    async function checkList(uri: vscode.Uri | undefined): Promise<void> {
      if (!uri) return;
      const name = basename(uri.path);
      requireTextSize((await vscode.workspace.fs.stat(uri)).size, name);
      const tags = parseTags(decodeText(await vscode.workspace.fs.readFile(uri), name).text, name);
      await workspaceState.update(LAST_LIST, uri.toString());
      await check(tags);
    }

    async function checkTyped(): Promise<void> {
      const typed = await vscode.window.showInputBox({ title: 'Tag', prompt: "Such as a customer's name" });
      if (typed) await check(parseTags(typed, 'What you typed'));
    }

    const last = [workspaceState.get<string>(LAST_LIST) ?? []].flat().map((uri) => vscode.Uri.parse(uri));
    await showMenu(TITLE, "A gateway marks each customer's text with a tag. Find out whose this is", [
      ...last.map((uri) => ({
        label: withoutIcons(basename(uri.path)),
        description: 'the last list',
        run: () => checkList(uri),
      })),
      {
        label: 'A List in a File…',
        description: 'one tag on each line',
        run: async () => checkList((await vscode.window.showOpenDialog({ title: 'List of Tags' }))?.at(0)),
      },
      { label: 'One Tag…', run: checkTyped },
    ]);
  });
}
