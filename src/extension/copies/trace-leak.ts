// Trace a Leak. Its result stays in the sidebar until it is closed.
import { existsSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import * as vscode from 'vscode';
import { SET_FILE } from '../../copies/set';
import type { TraceRequest } from '../../copies/trace';
import { cancelledError } from '../../core/errors';
import type { TraceReport } from '../../core/export/trace-result';
import { requireContainerSize } from '../../core/limits';
import { readWithin } from '../../files/read-within';
import type { WorkerClient } from '../../worker/client';
import { showReport } from '../checking/check-commands';
import type { RegisterCommand } from '../commands';
import type { CurrentEditor } from '../current-editor';
import type { KeyStore } from '../keys/key-store';
import { withoutIcons, withProgress } from '../notifications';
import type { Observable } from '../observable';
import { settings } from '../settings';

interface Services {
  readonly worker: WorkerClient;
  readonly keys: KeyStore;
  readonly current: CurrentEditor;
  readonly trace: Observable<TraceReport | undefined>;
  readonly globalState: vscode.Memento;
}

const TITLE = 'Trace a Leak';
const RECENT = 'filigree.recentCopies';
const MAX_SETS = 20;

export function rememberSet(globalState: vscode.Memento, path: string): Thenable<void> {
  return globalState.update(RECENT, [...new Set([path, ...globalState.get<string[]>(RECENT, [])])].slice(0, MAX_SETS));
}

export function registerTraceLeak(command: RegisterCommand, services: Services): vscode.Disposable {
  const { worker, keys, current, trace, globalState } = services;
  return vscode.Disposable.from(
    command('traceLeak', async (given?: unknown) => {
      const leak = await leakFrom(given, current);
      const copies = await chooseSet(globalState.get<string[]>(RECENT, []), leak.name);
      const request = { ...leak, copies, keys: (await keys.ring()).keys, alpha: settings.detectOptions().alpha };
      trace.set(await withProgress(TITLE, (signal) => worker.call('trace', request, { signal })));
      await rememberSet(globalState, copies);
      await showReport();
    }),
    command('closeTrace', () => trace.set(undefined)),
  );
}

/** The selection, the open document, the Explorer's file, or else a file that the user picks. */
async function leakFrom(
  given: unknown,
  { editor, whole }: CurrentEditor,
): Promise<Pick<TraceRequest, 'leak' | 'encoding'> & { name: string }> {
  const tab = vscode.window.tabGroups.activeTabGroup.activeTab?.input;
  const shown = tab instanceof vscode.TabInputText || tab instanceof vscode.TabInputCustom ? tab.uri : undefined;
  const named = given instanceof vscode.Uri ? given : undefined;
  const isOpen = whole && (!named || named.toString() === whole.uri.toString());
  if (isOpen && editor?.selection.isEmpty === false)
    return { leak: editor.document.getText(editor.selection), name: `Selection in ${whole.name}` };
  if (isOpen && (whole.source.isDirty || whole.uri.scheme !== 'file'))
    return { leak: whole.getText(), name: whole.name };
  const uri =
    named ??
    whole?.uri ??
    shown ??
    (await vscode.window.showOpenDialog({ title: 'The Leak', openLabel: 'Trace' }))?.at(0);
  if (!uri) throw cancelledError();
  const name = basename(uri.fsPath);
  return {
    leak: await readWithin(uri.fsPath, (size) => requireContainerSize(size, name)),
    name,
    encoding: settings.legacyEncoding(),
  };
}

async function chooseSet(recent: readonly string[], leak: string): Promise<string> {
  const near = (await vscode.workspace.findFiles(`**/${SET_FILE}`, '**/node_modules/**', MAX_SETS)).map(
    ({ fsPath }) => fsPath,
  );
  const items = [...new Set([...recent.filter((path) => existsSync(path)), ...near])].map((path) => ({
    label: withoutIcons(basename(dirname(path))),
    description: withoutIcons(vscode.workspace.asRelativePath(path)),
    path,
  }));
  const options = { title: TITLE, placeHolder: `Which copies might ${leak} be from?` };
  const picked = await vscode.window.showQuickPick(
    [...items, { label: `Another ${SET_FILE}…`, path: undefined }],
    options,
  );
  const path =
    picked &&
    (picked.path ?? (await vscode.window.showOpenDialog({ title: `The ${SET_FILE} of the Copies` }))?.at(0)?.fsPath);
  if (path === undefined) throw cancelledError();
  return path;
}
