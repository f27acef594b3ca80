import { basename, posix } from 'node:path';
import * as vscode from 'vscode';
import type { GivenText, SourcePart } from '../check/open-document';
import type { Span } from '../core/detection/report';
import { nameOf, type Origin } from '../core/export/origin';
import { BETWEEN_PARTS, type ExtractedText, joinParts } from '../core/text/document';
import { MAX_TEXT_SIZE } from '../core/limits';
import { copyAt } from './text-copies';

/** What one report is about: a text document, or all the cells of a notebook, joined as a scan joins them. */
export class WholeDocument {
  private cellVersions = '';
  private changes = 0;

  constructor(readonly source: vscode.TextDocument | vscode.NotebookDocument) {}

  get uri(): vscode.Uri {
    return this.source.uri;
  }

  /** With no folder in it. For a read-only copy, that of the file which it was made from. */
  get origin(): Origin {
    const copied = copyAt(this.uri)?.origin;
    return copied
      ? { path: basename(copied.path), members: copied.members, commit: copied.commit }
      : { path: posix.basename(this.uri.path) };
  }

  get name(): string {
    return nameOf(this.origin);
  }

  /** What tells how its text is read. */
  get reading(): Omit<GivenText, 'text'> {
    const { name, languageId } = this;
    const file = copyAt(this.uri)?.file;
    if (!file) return { name, languageId };
    // The markup of an encoded mail has been taken off already.
    return { name: file.format === 'text' ? name : `${name}.txt`, file };
  }

  get notebook(): vscode.NotebookDocument | undefined {
    return 'notebookType' in this.source ? this.source : undefined;
  }

  get languageId(): string | undefined {
    return 'languageId' in this.source ? this.source.languageId : undefined;
  }

  /** A notebook's own version also counts outputs. */
  get version(): number {
    if (!this.notebook) return this.source.version;
    const cellVersions = this.documents.map(({ uri, version }) => `${uri.fragment} ${version}`).join();
    if (cellVersions !== this.cellVersions) [this.cellVersions, this.changes] = [cellVersions, this.changes + 1];
    return this.changes;
  }

  get documents(): vscode.TextDocument[] {
    const { source } = this;
    return 'notebookType' in source ? source.getCells().map(({ document }) => document) : [source];
  }

  extract(): ExtractedText {
    const texts = this.documents.map((document) => document.getText());
    if (!this.notebook) return { text: texts[0], format: 'text' };
    const cells = texts.map((text, index) => [{ cell: index + 1 }, text] as const);
    return { ...joinParts(cells, this.name), format: 'ipynb' };
  }

  getText(): string {
    return this.extract().text;
  }

  /** What the child needs to read the text, or a part of it. */
  toSource(part?: Span): SourcePart {
    const text = this.getText();
    // A document that is too large to check can still be checked in parts.
    return part && text.length > MAX_TEXT_SIZE
      ? { text: text.slice(part.start, part.end), ...this.reading }
      : { text, ...this.reading, part };
  }

  /** Where a range of one of its `documents` lies in its text. */
  spanOfRange(document: vscode.TextDocument, range: vscode.Range): Span {
    const { start } = this.spanOf(document);
    return { start: start + document.offsetAt(range.start), end: start + document.offsetAt(range.end) };
  }

  /** Where one of its `documents` lies in its text. */
  spanOf(document: vscode.TextDocument): Span {
    let start = 0;
    for (const each of this.documents) {
      if (each === document) break;
      start += lengthOf(each) + BETWEEN_PARTS.length;
    }
    return { start, end: start + lengthOf(document) };
  }

  /** The part of a span that lies in the document where it starts. */
  locate(span: Span): { document: vscode.TextDocument; index: number; range: vscode.Range } | undefined {
    let start = 0;
    for (const [index, document] of this.documents.entries()) {
      if (span.start <= start + lengthOf(document) || !this.notebook)
        return { document, index, range: rangeOf(document, { start: span.start - start, end: span.end - start }) };
      start += lengthOf(document) + BETWEEN_PARTS.length;
    }
    return undefined;
  }

  /** Such as "Line 5" or "Cell 2". */
  placeOf(span: Span): string {
    const { page, slide } = this.reading.file?.parts?.findLast(({ start }) => start <= span.start)?.name ?? {};
    if (page ?? slide) return page ? `Page ${page}` : `Slide ${slide}`;
    const { index = 0, range } = this.locate(span) ?? {};
    return this.notebook ? `Cell ${index + 1}` : `Line ${(range?.start.line ?? 0) + 1}`;
  }

  /** Brings the text into view and puts the cursor at the start of the span. */
  async show(span: Span): Promise<void> {
    const place = this.locate(span);
    if (!place) return;
    if (this.notebook) return showCell(this.notebook, place.index, place.range);
    reveal(await focusOn(place.document), place.range);
  }
}

const wholes = new WeakMap<vscode.TextDocument | vscode.NotebookDocument, WholeDocument>();

/** Always the same object for one document, and for every cell of one notebook. */
export function wholeOf(document: vscode.TextDocument | vscode.NotebookDocument): WholeDocument {
  const known = wholes.get(document);
  if (known) return known;
  const isCell = document.uri.scheme === 'vscode-notebook-cell';
  const holdsIt = (notebook: vscode.NotebookDocument): boolean =>
    notebook.getCells().some((cell) => cell.document === document);
  const notebook = isCell ? vscode.workspace.notebookDocuments.find(holdsIt) : undefined;
  const whole = notebook ? wholeOf(notebook) : new WholeDocument(document);
  // A new cell may be announced before its notebook lists it.
  if (notebook || !isCell) wholes.set(document, whole);
  return whole;
}

export function editorsOf(document: vscode.TextDocument): vscode.TextEditor[] {
  return vscode.window.visibleTextEditors.filter((editor) => editor.document === document);
}

export function editorsIn(whole: WholeDocument): vscode.TextEditor[] {
  return vscode.window.visibleTextEditors.filter(({ document }) => wholeOf(document) === whole);
}

export function rangeOf(document: vscode.TextDocument, { start, end }: Span): vscode.Range {
  return new vscode.Range(document.positionAt(start), document.positionAt(end));
}

/** Gives the keyboard to an editor that shows the document, and opens one if none does. */
export async function focusOn(document: vscode.TextDocument): Promise<vscode.TextEditor> {
  const active = vscode.window.activeTextEditor;
  if (active?.document !== document) {
    const shown = editorsOf(document).at(0);
    // A cell's editor has no column, and showing it would open the cell as a file of its own.
    if (!shown || !wholeOf(document).notebook) return vscode.window.showTextDocument(document, shown?.viewColumn);
  }
  await vscode.commands.executeCommand('workbench.action.focusActiveEditorGroup');
  return active?.document === document ? active : editorsOf(document)[0];
}

export async function showCell(notebook: vscode.NotebookDocument, index: number, range: vscode.Range): Promise<void> {
  const cells = new vscode.NotebookRange(index, index + 1);
  const shown = await vscode.window.showNotebookDocument(notebook, { selections: [cells] });
  shown.revealRange(cells, vscode.NotebookEditorRevealType.InCenterIfOutsideViewport);
  // A rendered Markdown cell has no text editor to highlight.
  await vscode.commands.executeCommand('notebook.cell.edit');
  for (const editor of editorsOf(notebook.cellAt(index).document)) reveal(editor, range);
}

/** Puts the cursor at the start and selects nothing, so that a stray key cannot replace the passage. */
export function reveal(editor: vscode.TextEditor, range: vscode.Range): void {
  editor.selection = new vscode.Selection(range.start, range.start);
  editor.revealRange(range, vscode.TextEditorRevealType.InCenterIfOutsideViewport);
}

function lengthOf(document: vscode.TextDocument): number {
  return document.offsetAt(new vscode.Position(document.lineCount, 0));
}
