import * as vscode from 'vscode';
import { contributes } from '../../../package.json';
import type { Span } from '../../core/detection/report';
import type { Match } from '../../core/export/matches';
import { colourIds } from '../keys/key-colours';
import { roleOf } from '../models/roles';
import type { Observable } from '../observable';
import { editorsIn, rangeOf, wholeOf } from '../whole-document';
import type { Analyses } from './analyses';
import { edgesOf } from './document-state';

type Layer = 'core' | 'edge' | 'outline' | 'gutter' | 'margin' | Match['kind'];

/** Draws each passage in its key's colour: solid where it is sure, and faded where it is an estimate. Matches have a colour of their own. */
export function registerHighlights(analyses: Analyses, shading: Observable<boolean>): vscode.Disposable {
  const types = new Map<string, vscode.TextEditorDecorationType>();
  const painted = new WeakMap<vscode.TextEditor, readonly vscode.TextEditorDecorationType[]>();

  function typeOf(layer: Layer, colour: number): vscode.TextEditorDecorationType {
    const name = `${layer} ${colour} ${isHighContrast()}`;
    const type = types.get(name) ?? vscode.window.createTextEditorDecorationType(styleOf(layer, colour));
    types.set(name, type);
    return type;
  }

  function paint(editor: vscode.TextEditor): void {
    const { document } = editor;
    // Each call is a message to the window, so only what is or was in use is sent.
    const ranges = new Map((painted.get(editor) ?? []).map((type) => [type, [] as vscode.Range[]]));
    const colourOf = analyses.coloursIn(wholeOf(document));
    const drawAs = (type: vscode.TextEditorDecorationType, spans: readonly Span[]): void => {
      if (!ranges.has(type)) ranges.set(type, []);
      for (const span of spans) ranges.get(type)?.push(rangeOf(document, span));
    };
    if (!shading.value) for (const match of analyses.matchesIn(document)) drawAs(typeOf(match.kind, 0), [match]);
    for (const passage of analyses.passagesIn(document)) {
      const draw = (layer: Layer, spans: readonly Span[]): void =>
        drawAs(typeOf(layer, colourOf(passage.fingerprint)), spans);
      // An icon in the gutter would take the click that sets a breakpoint.
      draw(roleOf(document) === 'prose' ? 'gutter' : 'margin', [passage]);
      // A background would change the shades of the words from those of the legend.
      if (shading.value) continue;
      draw('core', passage.cores);
      // Much of a thin passage may be unmarked, so it is only underlined.
      draw(passage.thin ? 'outline' : 'edge', edgesOf(passage));
    }
    for (const [type, own] of ranges) editor.setDecorations(type, own);
    painted.set(
      editor,
      [...ranges].flatMap(([type, own]) => (own.length > 0 ? [type] : [])),
    );
  }
  const paintAll = (): void => vscode.window.visibleTextEditors.forEach(paint);

  return vscode.Disposable.from(
    { dispose: () => types.forEach((type) => type.dispose()) },
    analyses.onDidChange((document) => editorsIn(document).forEach(paint)),
    vscode.window.onDidChangeVisibleTextEditors(paintAll),
    vscode.window.onDidChangeActiveColorTheme(paintAll),
    shading.onDidChange(paintAll),
  );
}

function styleOf(layer: Layer, colour: number): vscode.DecorationRenderOptions {
  const ids = colourIds(colour);
  const themed = (id: string): vscode.ThemeColor => new vscode.ThemeColor(`filigree.${id}`);
  const common = { rangeBehavior: vscode.DecorationRangeBehavior.ClosedClosed };
  const ruler = {
    ...common,
    overviewRulerColor: themed(ids.accent),
    overviewRulerLane: vscode.OverviewRulerLane.Center,
  };
  const dotted = { ...common, borderStyle: 'dotted', borderWidth: '0 0 1px 0', borderColor: themed(ids.accent) };
  switch (layer) {
    case 'core': {
      const borderColor = themed(colour > 0 && isHighContrast() ? ids.accent : 'passageBorder');
      return { ...dotted, borderStyle: 'solid', borderColor, backgroundColor: themed(ids.core) };
    }
    case 'edge':
      return { ...dotted, backgroundColor: themed(ids.edge) };
    case 'outline':
      return dotted;
    case 'same':
    case 'reworded':
      return {
        ...ruler,
        overviewRulerColor: themed('match'),
        backgroundColor: layer === 'same' ? themed('matchBackground') : undefined,
        borderStyle: layer === 'same' ? 'solid' : 'dashed',
        borderWidth: '0 0 1px 0',
        borderColor: layer === 'reworded' || isHighContrast() ? themed('match') : 'transparent',
      };
    case 'gutter':
      return { ...ruler, light: gutterBar(ids.accent, 'light'), dark: gutterBar(ids.accent, 'dark') };
    case 'margin':
      return {
        ...ruler,
        isWholeLine: true,
        borderStyle: 'solid',
        borderWidth: '0 0 0 2px',
        borderColor: themed(ids.accent),
      };
  }
}

/** An icon cannot take a theme colour, so it gets that colour's default. */
function gutterBar(id: string, theme: 'light' | 'dark'): vscode.ThemableDecorationRenderOptions {
  const fill = contributes.colors.find((colour) => colour.id === `filigree.${id}`)?.defaults[theme];
  const icon = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 18 18"><rect x="11" width="3" height="18" fill="${fill}"/></svg>`;
  const gutterIconPath = vscode.Uri.parse(`data:image/svg+xml;base64,${Buffer.from(icon).toString('base64')}`);
  return { gutterIconPath, gutterIconSize: 'cover' };
}

function isHighContrast(): boolean {
  const { HighContrast, HighContrastLight } = vscode.ColorThemeKind;
  return [HighContrast, HighContrastLight].includes(vscode.window.activeColorTheme.kind);
}
