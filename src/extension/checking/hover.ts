import * as vscode from 'vscode';
import type { Passage, Span } from '../../core/detection/report';
import { explainPassage, plural } from '../../core/detection/wording';
import { explainMatch, type Match } from '../../core/export/matches';
import { codeSpan } from '../notifications';
import { rangeOf } from '../whole-document';
import type { Analyses } from './analyses';

const LINKS = {
  'Show Report': 'filigree.report.focus',
  'Next Passage': 'filigree.nextPassage',
  'Word Evidence': 'filigree.toggleWordEvidence',
  Export: 'filigree.exportReport',
};
const ON_AN_EDGE = 'This word is at the uncertain edge of the passage, and may not be part of it.';

export function registerHover(analyses: Analyses): vscode.Disposable {
  // The links are a text of their own, so that nothing with a key's name in it is trusted.
  const links = new vscode.MarkdownString(
    Object.entries(LINKS)
      .map(([label, command]) => `[${label}](command:${command})`)
      .join(' · '),
  );
  links.isTrusted = { enabledCommands: Object.values(LINKS) };

  return vscode.languages.registerHoverProvider('*', {
    provideHover(document: vscode.TextDocument, position: vscode.Position): vscode.Hover | undefined {
      const offset = document.offsetAt(position);
      const isHere = ({ start, end }: Span): boolean => start <= offset && offset < end;
      const [passages, matches] = [
        analyses.passagesIn(document).filter(isHere),
        analyses.matchesIn(document).filter(isHere),
      ];
      if (passages.length + matches.length === 0) return undefined;
      // Anchored to the word, so that the hover opens by the pointer and not above a long passage.
      const anchor = document.getWordRangeAtPosition(position) ?? rangeOf(document, { start: offset, end: offset + 1 });
      const texts = [...passages.map((passage) => describe(passage, offset)), ...matches.map(describeMatch)];
      return new vscode.Hover(passages.length > 0 ? [...texts, links] : texts, anchor);
    },
  });
}

function describe(passage: Passage, offset: number): vscode.MarkdownString {
  const isOnEdge = !passage.thin && !passage.cores.some(({ start, end }) => start <= offset && offset < end);
  const paragraphs = [
    `**Marked** with the key ${codeSpan(passage.key)} · ${plural(passage.words, passage.unit)}`,
    explainPassage(passage),
    ...(isOnEdge ? [`*${ON_AN_EDGE}*`] : []),
  ];
  return new vscode.MarkdownString(paragraphs.join('\n\n'));
}

function describeMatch(match: Match): vscode.MarkdownString {
  const title = match.kind === 'same' ? 'Recorded' : 'Reworded from the record';
  return new vscode.MarkdownString(`**${title}**\n\n${explainMatch(match, codeSpan)}`);
}
