import * as vscode from 'vscode';
import type { Span } from '../../core/detection/report';
import { FiligreeError } from '../../core/errors';
import type { RegisterCommand } from '../commands';
import type { CurrentEditor } from '../current-editor';
import type { ModelWork } from '../model-work';
import { settings } from '../settings';
import { focusOn, rangeOf } from '../whole-document';
import type { DocumentWriter } from './document-writer';

export function registerWriting(
  command: RegisterCommand,
  writer: DocumentWriter,
  work: ModelWork,
  current: CurrentEditor,
): vscode.Disposable {
  let lastPrompt = '';

  async function continueWriting(): Promise<void> {
    const editor = current.require();
    const { document } = editor;
    if (!/\S/.test(document.getText(new vscode.Range(new vscode.Position(0, 0), editor.selection.end)))) {
      throw new FiligreeError(
        'bad-input',
        'There is no text before the cursor. Type a few words, or use Generate from Prompt.',
      );
    }
    await focusOn(document);
    await work.run('Writing', (stop) => writer.write({ document, place: () => cursorOf(editor) }, stop));
  }

  async function generateFromPrompt(given?: unknown): Promise<void> {
    const prompt = typeof given === 'string' ? given : await askForPrompt(lastPrompt);
    if (!prompt?.trim()) return;
    lastPrompt = prompt;
    const editor =
      current.editor ??
      (await vscode.window.showTextDocument(await vscode.workspace.openTextDocument({ language: 'markdown' })));
    await focusOn(editor.document);
    const system = settings.systemPrompt();
    const messages = [...(system ? [{ role: 'system', content: system }] : []), { role: 'user', content: prompt }];
    await work.run('Writing', (stop) =>
      writer.write({ document: editor.document, place: () => cursorOf(editor), messages }, stop),
    );
  }

  return vscode.Disposable.from(
    command('continueWriting', continueWriting),
    command('generateFromPrompt', generateFromPrompt),
    command('regenerate', () => work.run('Writing', (stop) => writer.rewriteLast(stop))),
    command('keepWriting', () => writer.draft.set(undefined)),
    command('undoWriting', () => writer.undoLast()),
    command('stop', () => work.stop()),
    offerChoices(writer),
  );
}

const WHILE_WRITING = [{ title: '$(debug-stop)\u00a0Stop (Esc)', command: 'filigree.stop' }];
const AFTERWARDS = [
  { title: '$(check)\u00a0Keep', command: 'filigree.keepWriting' },
  { title: '$(refresh)\u00a0Regenerate', command: 'filigree.regenerate' },
  { title: '$(discard)\u00a0Undo', command: 'filigree.undoWriting' },
];

/** Shows what can be done with the new text, on a line above it. */
function offerChoices({ draft }: DocumentWriter): vscode.Disposable {
  return vscode.languages.registerCodeLensProvider('*', {
    onDidChangeCodeLenses: draft.onDidChange,
    provideCodeLenses(document: vscode.TextDocument): vscode.CodeLens[] {
      if (draft.value?.insertion.document !== document) return [];
      const { insertion, isFinished } = draft.value;
      // To go on editing is to keep the text.
      const choices = !isFinished ? WHILE_WRITING : insertion.isEditedSince ? [] : AFTERWARDS;
      const start = insertion.span.start + insertion.written.search(/\S|$/);
      return choices.map((choice) => new vscode.CodeLens(rangeOf(document, { start, end: start }), choice));
    },
  });
}

/** After any selection, which is never replaced. */
function cursorOf({ document, selection }: vscode.TextEditor): Span {
  const offset = document.offsetAt(selection.end);
  return { start: offset, end: offset };
}

function askForPrompt(value: string): Thenable<string | undefined> {
  return vscode.window.showInputBox({
    title: 'Generate from Prompt',
    prompt: 'The answer is written at the cursor.',
    placeHolder: 'Write a short essay about lighthouses.',
    value,
    ignoreFocusOut: true,
  });
}
