import { basename } from 'node:path';
import * as vscode from 'vscode';
import type { Span } from '../../core/detection/report';
import { hasOwnLines, type LocatedPassage, type LocatedReport, type Place } from '../../core/export/located-report';
import { nameOf, type Origin, originOf } from '../../core/export/origin';
import { excerptOf } from '../../core/text/lines';
import type { Repository } from '../../sources/git';
import type { ShownReport } from '../../worker/protocol';
import type { TextCopies } from '../text-copies';
import { rangeOf, reveal, showCell, type WholeDocument, wholeOf } from '../whole-document';

/** Shows a finding in its place. What VS Code would not show as the same text opens as a read-only copy. */
export class ResultOpener {
  constructor(private readonly copies: TextCopies) {}

  /** With a repository, the report is on a change in it. */
  async open(report: LocatedReport, place: Place | LocatedPassage | undefined, repository?: Repository): Promise<void> {
    const file = vscode.Uri.file(report.path);
    if (report.recordLine && !report.members) {
      const line = report.recordLine - 1;
      // This way works for a file that is too large for an extension to see.
      return vscode.commands.executeCommand('vscode.open', file, { selection: new vscode.Range(line, 0, line, 0) });
    }
    if (repository) return this.openChange(report, place, repository);
    // VS Code has an editor of its own for these.
    if (report.format === 'ipynb' && !report.members) return openCell(file, place);
    const document = await vscode.workspace.openTextDocument(await this.uriOf(report));
    const range = report.recordLine ? lineRange(report.recordLine) : place && rangeIn(document, place);
    if (
      place &&
      range &&
      !report.record &&
      'quote' in place &&
      !isLegible(document.getText(range), excerptOf(place.quote.text))
    )
      return this.showReadable({ origin: originOf(report), encoding: report.encoding }, place);
    const editor = await vscode.window.showTextDocument(document);
    if (range) reveal(editor, range);
  }

  /** Goes to a passage of an open document. */
  async show(document: WholeDocument, passage: ShownReport['passages'][number]): Promise<void> {
    const source = document.toSource();
    if (
      document.notebook ||
      !passage.excerpt ||
      isLegible(source.text.slice(passage.start, passage.end), passage.excerpt)
    )
      return document.show(passage);
    await this.showReadable({ origin: document.origin, source }, passage);
  }

  private async showReadable(request: Parameters<TextCopies['make']>[0], { start, end }: Span): Promise<void> {
    const { uri, span } = await this.copies.make({ ...request, readableAt: { start, end } });
    const document = await vscode.workspace.openTextDocument(uri);
    await wholeOf(document).show(span ?? { start: 0, end: 0 });
  }

  private async openChange(report: LocatedReport, place: Place | undefined, repository: Repository): Promise<void> {
    const { before, after } = report.blobs ?? {};
    const right = await this.uriOf(report, after ? { ...repository, id: after } : undefined);
    // An archive's earlier version may lack the member.
    const earlier = before && (await this.copyOf(report, { ...repository, id: before }).catch(() => undefined));
    const range = place && rangeIn(await vscode.workspace.openTextDocument(right), place);
    const [line = 1] = report.added?.map((added) => added.line) ?? [];
    const { start } = range ?? lineRange(line);
    const title = `${basename(nameOf(report))} (What the Change Adds)`;
    await vscode.commands.executeCommand('vscode.diff', earlier || this.copies.empty(originOf(report)), right, title, {
      selection: new vscode.Range(start, start),
    });
  }

  private async uriOf(report: LocatedReport, blob?: Repository & { id: string }): Promise<vscode.Uri> {
    const asItIs = hasOwnLines(report) && report.encoding === 'utf-8' && !report.members && !blob;
    return asItIs ? vscode.Uri.file(report.path) : this.copyOf(report, blob);
  }

  private async copyOf(report: LocatedReport, blob?: Repository & { id: string }): Promise<vscode.Uri> {
    const origin: Origin = { ...originOf(report), record: undefined, recordLine: undefined };
    const encoding = report.encoding?.startsWith('utf-') ? undefined : report.encoding;
    return (await this.copies.make({ origin, encoding, blob })).uri;
  }
}

/** Whether a person could read the excerpt in its source, as nobody can in base64. */
function isLegible(source: string, excerpt: string): boolean {
  const pieces = excerpt.match(/\p{L}{3}/gu) ?? [];
  const start = source.slice(0, 100_000);
  // Base64 holds many a run of three letters by chance, but has no spaces.
  return (
    !/^\s*[\w+/=]{60}/m.test(start.slice(0, 400)) &&
    2 * pieces.filter((piece) => start.includes(piece)).length >= pieces.length
  );
}

/** Lines count from the top of their page, slide or cell, and such a copy has no other line ends to shift the offsets. */
function rangeIn(document: vscode.TextDocument, place: Place): vscode.Range {
  return (place.page ?? place.slide ?? place.cell) ? rangeOf(document, place) : byLines(place);
}

async function openCell(file: vscode.Uri, place: Place | undefined): Promise<void> {
  const notebook = await vscode.workspace.openNotebookDocument(file);
  if (!place?.cell || place.cell > notebook.cellCount) await vscode.window.showNotebookDocument(notebook);
  else await showCell(notebook, place.cell - 1, place.output ? lineRange(1) : byLines(place));
}

function lineRange(line: number): vscode.Range {
  return new vscode.Range(line - 1, 0, line - 1, 0);
}

function byLines({ line, column, endLine, endColumn }: Place): vscode.Range {
  return new vscode.Range(line - 1, column - 1, endLine - 1, endColumn - 1);
}
