// What the `when` clauses of package.json ask about, so that the palette lists only the commands that fit the moment.
import * as vscode from 'vscode';
import type { Analyses } from './checking/analyses';
import type { CurrentEditor } from './current-editor';
import type { KeyStore } from './keys/key-store';
import type { Carriers } from './messages/carriers';
import type { DocumentWriter } from './writing/document-writer';

interface Sources {
  readonly keys: KeyStore;
  readonly analyses: Analyses;
  readonly carriers: Carriers;
  readonly current: CurrentEditor;
  readonly writer: DocumentWriter;
}

export function registerPalette({ keys, analyses, carriers, current, writer }: Sources): vscode.Disposable {
  const told = new Map<string, boolean>();
  /** Each one is a message to the window, and a check follows every keystroke. */
  function tell(name: string, holds: boolean): void {
    if (holds === (told.get(name) ?? false)) return;
    told.set(name, holds);
    void vscode.commands.executeCommand('setContext', `filigree.${name}`, holds);
  }
  function tellOfDocument(): void {
    const { whole } = current;
    tell('hasPassages', whole !== undefined && analyses.passagesOf(whole).length > 0);
    tell('hasMessage', whole !== undefined && carriers.of(whole) !== undefined);
  }
  async function tellOfKeys(): Promise<void> {
    // If the keys cannot be read, the commands say why.
    const ring = await keys.ring().catch(() => undefined);
    tell('hasKey', !ring || ring.keys.length + ring.missing.length > 0);
  }

  void tellOfKeys();
  return vscode.Disposable.from(
    ...[current, analyses, carriers].map((source) => source.onDidChange(tellOfDocument)),
    keys.onDidChange(() => void tellOfKeys()),
    writer.draft.onDidChange(() => tell('hasWritten', true)),
  );
}
