import * as vscode from 'vscode';
import { fromFailure } from '../../core/errors';
import type { LocatedPassage, LocatedReport } from '../../core/export/located-report';
import type { WorkerClient } from '../../worker/client';
import type { FileOutcome } from '../../worker/scan/scan-protocol';
import { reveal } from '../checking/navigation';
import { keysForChecking } from '../keys/key-commands';
import type { KeyStore } from '../keys/key-store';
import { settings } from '../settings';

export const EXTRACTED_TEXT_SCHEME = 'filigree-text';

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
      return outcome.kind === 'report' ? outcome.text : undefined;
    },
  });

  constructor(
    private readonly worker: WorkerClient,
    private readonly keys: KeyStore,
  ) {}

  async read(path: string, encoding: string | undefined, withText: boolean = false): Promise<FileOutcome> {
    const request = { targets: [path], keys: await keysForChecking(this.keys), options: settings.detectOptions() };
    const outcomes: FileOutcome[] = [];
    await this.worker.call(
      'scan',
      { ...request, encoding, withText },
      { onProgress: ({ outcome }) => outcomes.push(outcome) },
    );
    return outcomes[0];
  }

  async open({ path, format, encoding }: LocatedReport, passage: LocatedPassage | undefined): Promise<void> {
    const file = vscode.Uri.file(path);
    if (format === 'ipynb') return openCell(file, passage);
    const asItIs = format === 'text' && encoding === 'utf-8';
    const uri = asItIs ? file : file.with({ scheme: EXTRACTED_TEXT_SCHEME, path: `${file.path}.txt`, query: encoding });
    if (!asItIs) this.refreshed.fire(uri);
    const editor = await vscode.window.showTextDocument(uri);
    if (!passage) return;
    // A PDF's lines count from the top of their page, and its copy has no other line ends to shift the offsets.
    const { document } = editor;
    const byOffsets = new vscode.Range(document.positionAt(passage.start), document.positionAt(passage.end));
    reveal(editor, format === 'pdf' ? byOffsets : byLines(passage));
  }

  dispose(): void {
    this.provider.dispose();
  }
}

async function openCell(file: vscode.Uri, passage: LocatedPassage | undefined): Promise<void> {
  const notebook = await vscode.workspace.openNotebookDocument(file);
  const index = Math.min((passage?.cell ?? 1) - 1, notebook.cellCount - 1);
  if (!passage || index < 0) return void (await vscode.window.showNotebookDocument(notebook));
  // Opening the cell itself also switches a rendered Markdown cell to its text.
  const { start } = byLines(passage);
  await vscode.commands.executeCommand('vscode.open', notebook.cellAt(index).document.uri, {
    selection: new vscode.Range(start, start),
  });
}

function byLines({ line, column, endLine, endColumn }: LocatedPassage): vscode.Range {
  return new vscode.Range(line - 1, column - 1, endLine - 1, endColumn - 1);
}
