import * as vscode from 'vscode';
import { leadingKey } from '../../core/detection/report';
import type { EvidenceLevel, WordEvidence } from '../../core/detection/word-evidence';
import { describeWordEvidence } from '../../core/detection/wording';
import { fingerprintOf } from '../../core/keys/key';
import { tagKey, takesTags } from '../../core/keys/tags';
import type { WorkerClient } from '../../worker/client';
import type { RegisterCommand } from '../commands';
import type { CurrentEditor } from '../current-editor';
import type { Observable } from '../observable';
import { editorsIn, rangeOf, wholeOf } from '../whole-document';
import type { Analyses } from './analyses';

/** Characters shaded beyond the view, so that scrolling rarely shows bare text. */
const MARGIN = 6000;
const MAX_SHADED = 100_000;
const SCROLL_PAUSE_MS = 60;

/** Shades only what is in view, so that its cost grows little with the document. */
export function registerWordEvidence(
  command: RegisterCommand,
  analyses: Analyses,
  worker: WorkerClient,
  shading: Observable<boolean>,
  current: CurrentEditor,
): vscode.Disposable {
  // The underline tells the levels apart without colour.
  const types: Record<EvidenceLevel, vscode.TextEditorDecorationType> = {
    weak: decoration('weakEvidenceBackground', 'evidenceBorder', 'solid', 0),
    medium: decoration('mediumEvidenceBackground', 'evidenceBorder', 'solid', 1),
    strong: decoration('strongEvidenceBackground', 'evidenceBorder', 'solid', 2),
    green: decoration('greenTokenBackground', 'greenTokenBorder', 'solid', 2),
    red: decoration('redTokenBackground', 'redTokenBorder', 'dotted', 1),
  };

  const shown = new WeakMap<vscode.TextDocument, { version: number; words: readonly WordEvidence[] }>();

  async function paint(editor: vscode.TextEditor): Promise<void> {
    const { document } = editor;
    const { version } = document;
    // A failure shows in the report, which comes from the same process.
    const words = shading.value ? await evidenceInView(editor, analyses, worker).catch(() => []) : [];
    if (document.version !== version || (words.length > 0 && !shading.value)) return;
    shown.set(document, { version, words });
    for (const [name, type] of Object.entries(types)) {
      editor.setDecorations(
        type,
        words.filter(({ shade }) => shade === name).map((word) => rangeOf(document, word)),
      );
    }
  }
  const paintAll = (editors: readonly vscode.TextEditor[]): void => editors.forEach((editor) => void paint(editor));

  function provideHover(document: vscode.TextDocument, position: vscode.Position): vscode.Hover | undefined {
    const { version, words = [] } = shown.get(document) ?? {};
    const offset = document.offsetAt(position);
    const word = version === document.version && words.find(({ start, end }) => start <= offset && offset < end);
    return word ? new vscode.Hover(describeWordEvidence(word), rangeOf(document, word)) : undefined;
  }
  let scrolling: NodeJS.Timeout | undefined;

  return vscode.Disposable.from(
    ...Object.values(types),
    command('toggleWordEvidence', async () => {
      shading.set(!shading.value);
      const document = current.whole;
      if (shading.value && document && analyses.stateOf(document).phase !== 'done') {
        await vscode.commands.executeCommand('filigree.checkDocument');
      }
    }),
    shading.onDidChange(() => paintAll(vscode.window.visibleTextEditors)),
    vscode.languages.registerHoverProvider('*', { provideHover }),
    analyses.onDidChange((document) => shading.value && paintAll(editorsIn(document))),
    vscode.window.onDidChangeVisibleTextEditors((editors) => shading.value && paintAll(editors)),
    vscode.window.onDidChangeTextEditorVisibleRanges(() => {
      clearTimeout(scrolling);
      if (shading.value) scrolling = setTimeout(() => paintAll(vscode.window.visibleTextEditors), SCROLL_PAUSE_MS);
    }),
  );
}

function decoration(
  background: string,
  border: string,
  style: string,
  underline: number,
): vscode.TextEditorDecorationType {
  return vscode.window.createTextEditorDecorationType({
    backgroundColor: new vscode.ThemeColor(`filigree.${background}`),
    borderColor: new vscode.ThemeColor(`filigree.${border}`),
    borderStyle: style,
    borderWidth: `0 0 ${underline}px 0`,
    rangeBehavior: vscode.DecorationRangeBehavior.ClosedClosed,
  });
}

/** Inside a passage the evidence is its key's. Elsewhere it is that of the strongest key. */
async function evidenceInView(
  editor: vscode.TextEditor,
  analyses: Analyses,
  worker: WorkerClient,
): Promise<WordEvidence[]> {
  const { document, visibleRanges } = editor;
  const whole = wholeOf(document);
  const state = analyses.stateOf(whole);
  if (state.phase !== 'done' || visibleRanges.length === 0) return [];
  const start = Math.max(0, document.offsetAt(visibleRanges[0].start) - MARGIN);
  const end = Math.min(start + MAX_SHADED, document.offsetAt(visibleRanges[visibleRanges.length - 1].end) + MARGIN);
  const range = rangeOf(document, { start, end });

  const { report } = state;
  const elsewhere = leadingKey(report).fingerprint;
  const passages = analyses.passagesIn(document).filter((passage) => passage.start < end && passage.end > start);
  const ownerOf = (offset: number): string =>
    passages.find((passage) => passage.start <= offset && offset < passage.end)?.fingerprint ?? elsewhere;

  const owners = new Set([elsewhere, ...passages.map(({ fingerprint }) => fingerprint)]);
  const stored = await analyses.keysFor(whole);
  const tagged = report.keys.flatMap(({ tag }) =>
    tag === undefined ? [] : stored.filter(takesTags).map((key) => tagKey(key, tag)),
  );
  const evidenceByKey = [...stored, ...tagged].map(async (key) => {
    const fingerprint = fingerprintOf(key);
    if (!owners.has(fingerprint)) return [];
    const { variant, view } = report.keys.find((result) => result.fingerprint === fingerprint) ?? {};
    // Markup cannot be read from the middle.
    const source =
      view && view !== 'source'
        ? whole.toSource(whole.spanOfRange(document, range))
        : { text: document.getText(range) };
    return (await worker.call('wordEvidence', { source, key, variant, view }))
      .map((word) => ({ ...word, start: word.start + start, end: word.end + start }))
      .filter((word) => ownerOf(word.start) === fingerprint);
  });
  return (await Promise.all(evidenceByKey)).flat();
}
