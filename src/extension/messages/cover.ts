import { basename } from 'node:path';
import * as vscode from 'vscode';
import { cancelledError, FiligreeError } from '../../core/errors';
import { decodeText } from '../../core/text/decode';
import { requireTextSize } from '../../core/limits';
import { readWithin } from '../../files/read-within';
import type { Input } from '../../messages/requests';
import type { TextEdit, TextRange } from '../../messages/text/edits';
import { type Params, parseParams } from '../../messages/textwatermark';
import type { SourcePart } from '../../check/open-document';
import { type CurrentEditor, nameOf } from '../current-editor';
import { settings } from '../settings';
import { rangeOf } from '../whole-document';

/** A document as it was when a command began. */
export interface OpenText {
  readonly name: string;
  readonly document: vscode.TextDocument;
  readonly version: number;
  readonly text: string;
  /** The selection, or all of the text. */
  readonly range: TextRange;
}

/** What a message goes into or comes out of. */
export type Cover = OpenText | { readonly name: string; readonly input: Input };

/** The Explorer's file, the active tab, or else a file that the user picks. */
export async function chooseCover(given: unknown, current: CurrentEditor, title: string): Promise<Cover> {
  const named = given instanceof vscode.Uri ? given : fileInCustomEditor();
  if (!named && current.editor) return openTextOf(current.editor);
  const uri = named ?? (await vscode.window.showOpenDialog({ title }))?.[0];
  if (!uri) throw cancelledError();
  if (uri.scheme !== 'file')
    throw new FiligreeError('bad-input', 'That file is not on disk. Save a copy, or open it as text.');
  return { name: basename(uri.fsPath), input: { path: uri.fsPath, encoding: settings.legacyEncoding() } };
}

/** VS Code plays audio in a custom editor. */
export function fileInCustomEditor(): vscode.Uri | undefined {
  const tab = vscode.window.tabGroups.activeTabGroup.activeTab?.input;
  return tab instanceof vscode.TabInputCustom ? tab.uri : undefined;
}

export function openTextOf({ document, selection }: Pick<vscode.TextEditor, 'document' | 'selection'>): OpenText {
  const text = document.getText();
  const range = selection.isEmpty
    ? { start: 0, end: text.length }
    : { start: document.offsetAt(selection.start), end: document.offsetAt(selection.end) };
  return {
    name: selection.isEmpty ? nameOf(document) : 'The selection',
    document,
    version: document.version,
    text,
    range,
  };
}

export function sourceOf({ document, text, range }: OpenText): SourcePart {
  return { text, name: nameOf(document), languageId: document.languageId, part: range };
}

/** One edit, which one Undo takes back. */
export async function editText({ document, version }: OpenText, edits: readonly TextEdit[]): Promise<void> {
  if (document.version !== version)
    throw new FiligreeError('bad-input', 'The document changed meanwhile, and was left alone. Run the command again.');
  const edit = new vscode.WorkspaceEdit();
  for (const { text, ...range } of edits) edit.replace(document.uri, rangeOf(document, range), text);
  if (await vscode.workspace.applyEdit(edit)) return;
  throw new FiligreeError('read-only', 'The document cannot be edited. Make it writable, or use a copy.');
}

export async function chooseParams(): Promise<Params> {
  const title = "textwatermark's Parameters";
  const path = (await vscode.window.showOpenDialog({ title, openLabel: 'Use' }))?.[0].fsPath;
  if (path === undefined) throw cancelledError();
  return parseParams(decodeText(await readWithin(path, (size) => requireTextSize(size, path)), path).text, path);
}
