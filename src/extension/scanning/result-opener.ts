import * as vscode from 'vscode';
import { fromFailure } from '../../core/errors';
import { hasOwnLines, type LocatedReport, type Place } from '../../core/export/located-report';
import type { FileOutcome } from '../../scan/scan-protocol';
import type { WorkerClient } from '../../worker/client';
import type { KeyServices } from '../keys/key-import';
import { settings } from '../settings';
import { rangeOf, reveal, showCell } from '../whole-document';

const EXTRACTED_TEXT_SCHEME = 'filigree-text';

/** Opens a scanned file at a passage. Files that VS Code would not show as the same text open as a read-only copy. */
export class ResultOpener implements vscode.Disposable {
  private readonly refreshed = new vscode.EventEmitter<vscode.Uri>();
  private readonly provider = vscode.workspace.registerTextDocumentContentProvider(EXTRACTED_TEXT_SCHEME, {
    onDidChange: this.refreshed.event,
    provideTextDocumentContent: async (uri) => {
      const outcome = await this.read(
        vscode.Uri.file(uri.path.replace(/\.txt$/, '')).fsPath,
        uri.query || undefined,
        true,
      );
      if (outcome.kind === 'failed') throw fromFailure(outcome.failure);
      return outcome.kind === 'report' ? outcome.document?.text : undefined;
    },
  });

  constructor(
    private readonly worker: WorkerClient,
    private readonly keys: KeyServices,
  ) {}

  async read(path: string, encoding: string | undefined, withDocument: boolean = false): Promise<FileOutcome> {
    const request = { targets: [path], options: settings.detectOptions(), encoding, withDocument };
    const outcomes: FileOutcome[] = [];
    const { usable } = this.keys;
    await usable.use(
      () => usable.require(),
      (keys) => this.worker.call('scan', { ...request, keys }, { onProgress: ({ outcome }) => outcomes.push(outcome) }),
    );
    return outcomes[0];
  }

  async open(report: LocatedReport, place: Place | undefined): Promise<void> {
    const { path, encoding } = report;
    const file = vscode.Uri.file(path);
    if (report.recordLine) {
      const line = report.recordLine - 1;
      // This way works for a file that is too large for an extension to see.
      return vscode.commands.executeCommand('vscode.open', file, { selection: new vscode.Range(line, 0, line, 0) });
    }
    // VS Code has an editor of its own for these.
    if (report.format === 'ipynb') return openCell(file, place);
    const asItIs = hasOwnLines(report) && encoding === 'utf-8';
    const uri = asItIs ? file : file.with({ scheme: EXTRACTED_TEXT_SCHEME, path: `${file.path}.txt`, query: encoding });
    if (!asItIs) this.refreshed.fire(uri);
    const editor = await vscode.window.showTextDocument(uri);
    // Lines count from the top of their page or slide, and such a copy has no other line ends to shift the offsets.
    if (place) reveal(editor, (place.page ?? place.slide) ? rangeOf(editor.document, place) : byLines(place));
  }

  dispose(): void {
    this.provider.dispose();
  }
}

async function openCell(file: vscode.Uri, place: Place | undefined): Promise<void> {
  const notebook = await vscode.workspace.openNotebookDocument(file);
  if (!place?.cell || place.cell > notebook.cellCount) await vscode.window.showNotebookDocument(notebook);
  else await showCell(notebook, place.cell - 1, place.output ? new vscode.Range(0, 0, 0, 0) : byLines(place));
}

function byLines({ line, column, endLine, endColumn }: Place): vscode.Range {
  return new vscode.Range(line - 1, column - 1, endLine - 1, endColumn - 1);
}
