import { basename } from 'node:path';
import * as vscode from 'vscode';
import { explainPassage, lengthOf, MESSAGE_FOUND, plural } from '../../core/detection/wording';
import {
  describeFindings,
  describePlace,
  explainFindings,
  type LocatedReport,
  type Place,
  titleOf,
} from '../../core/export/located-report';
import { explainMatch } from '../../core/export/matches';
import { nameOf, type Origin } from '../../core/export/origin';
import { describeScan, filesWithFindings, type ScanResults } from '../../core/export/scan-summary';
import { fingerprintOf } from '../../core/keys/key';
import { inertLine } from '../../core/text/escapes';
import { excerptOf } from '../../core/text/lines';
import type { RegisterCommand } from '../commands';
import { colourIds, keyColours } from '../keys/key-colours';
import type { KeyStore } from '../keys/key-store';
import type { Observable } from '../observable';
import type { ResultOpener } from './result-opener';
import type { ScanState } from './scan-commands';

interface Node extends vscode.TreeItem {
  readonly children?: () => Node[];
}

type ColourOf = (fingerprint: string) => number;

/** With more files than this, each starts folded. */
const MAX_UNFOLDED = 10;
const CARRIER = new vscode.ThemeColor('filigree.carrier');
const MATCH = new vscode.ThemeColor('filigree.match');

/** Lists the last scan's findings by file, and badges those files in the Explorer. */
export function registerScanTree(
  command: RegisterCommand,
  scan: Observable<ScanState | undefined>,
  opener: ResultOpener,
  keys: KeyStore,
): vscode.Disposable {
  const colours = async (): Promise<ColourOf> => keyColours((await keys.ring()).keys.map(fingerprintOf), []);
  let found = new Map<string, LocatedReport>();
  /** The strongest finding in each file on disk. */
  let badges = new Map<string, LocatedReport>();
  const redrawn = new vscode.EventEmitter<undefined>();
  const badged = new vscode.EventEmitter<vscode.Uri[]>();
  const view = vscode.window.createTreeView<Node>('filigree.scanResults', {
    showCollapseAll: true,
    treeDataProvider: {
      onDidChangeTreeData: redrawn.event,
      getTreeItem: (node) => node,
      getChildren: async (node) =>
        node ? node.children?.() : scan.value && rootsOf(scan.value.results, await colours()),
    },
  });

  function update(): void {
    const { results, progress } = scan.value ?? {};
    const [before, reports] = [badges, results ? filesWithFindings(results) : []];
    found = new Map(reports.map((report) => [idOf(report), report]));
    badges = new Map(
      reports
        .filter(({ record }) => !record)
        .map((report) => [report.patch ?? report.path, report] as const)
        .reverse(),
    );
    void vscode.commands.executeCommand('setContext', 'filigree.scan', results && (progress ? 'running' : 'done'));
    view.message = progress ?? (results && describeScan(results));
    view.badge =
      found.size > 0
        ? { value: found.size, tooltip: `${results?.records ? 'Records' : 'Files'} with a finding` }
        : undefined;
    redrawn.fire(undefined);
    // Naming the files is what gets their folders a badge.
    const changed = [...before.keys(), ...badges.keys()].filter((path) => before.get(path) !== badges.get(path));
    if (changed.length > 0) badged.fire(changed.map((path) => vscode.Uri.file(path)));
  }

  return vscode.Disposable.from(
    view,
    scan.onDidChange(update),
    command('openFinding', async (id: string, place?: Place) => {
      const report = found.get(id);
      if (report) await opener.open(report, place, scan.value?.diff);
    }),
    vscode.window.registerFileDecorationProvider({
      onDidChangeFileDecorations: badged.event,
      provideFileDecoration: async (uri) => {
        const report = uri.scheme === 'file' ? badges.get(uri.fsPath) : undefined;
        return report && badgeOf(report, await colours());
      },
    }),
  );
}

function accentOf(fingerprint: string | undefined, colourOf: ColourOf): vscode.ThemeColor {
  return fingerprint ? new vscode.ThemeColor(`filigree.${colourIds(colourOf(fingerprint)).accent}`) : CARRIER;
}

function badgeOf(report: LocatedReport, colourOf: ColourOf): vscode.FileDecoration {
  const { verdict, passages, fingerprint } = report;
  const badge =
    verdict !== 'marked' ? '◆' : report.members ? '●' : passages.length > 9 ? '9+' : String(passages.length || '~');
  const color = verdict === 'marked' || report.messages.length > 0 ? accentOf(fingerprint, colourOf) : MATCH;
  return { badge, tooltip: `Filigree: ${titleOf(report)}`, color, propagate: true };
}

function rootsOf(results: ScanResults, colourOf: ColourOf): Node[] {
  const { reports, failures, unreadable = [], skippedReports = [], unsaved = [] } = results;
  const files = filesWithFindings(results);
  const { Collapsed, Expanded } = vscode.TreeItemCollapsibleState;
  const listed = (origin: Origin, why: string): Node => ({ label: labelOf(origin), description: why, tooltip: why });
  const group = (label: string, icon: string, children: Node[]): Node[] =>
    children.length === 0
      ? []
      : [
          {
            id: label,
            label,
            description: String(children.length),
            iconPath: new vscode.ThemeIcon(icon),
            collapsibleState: Collapsed,
            children: () => children,
          },
        ];
  return [
    ...withArchives(files, (report) => ({
      ...fileNode(report, colourOf),
      collapsibleState: files.length > MAX_UNFOLDED ? Collapsed : Expanded,
    })),
    ...group(
      'Could not be checked',
      'warning',
      [...failures, ...unreadable].map(({ message, ...origin }) =>
        listed(origin, message.split(origin.path).join(basename(origin.path))),
      ),
    ),
    ...group(
      'Read only in part',
      'warning',
      reports.flatMap((report) => (report.unread ? [listed(report, report.unread.join(' '))] : [])),
    ),
    ...group('Left out', 'circle-slash', [
      ...unsaved.map((path) => listed({ path }, 'unsaved text')),
      ...skippedReports.map((path) => listed({ path }, 'a Filigree report')),
    ]),
  ];
}

/** Puts the members of an archive under it, where its strongest would stand. */
function withArchives(reports: readonly LocatedReport[], nodeOf: (report: LocatedReport) => Node): Node[] {
  const byArchive = new Map<string | LocatedReport, LocatedReport[]>();
  for (const report of reports) {
    const archive = report.members ? report.path : report;
    if (!byArchive.get(archive)?.push(report)) byArchive.set(archive, [report]);
  }
  return [...byArchive].map(([archive, members]) =>
    typeof archive !== 'string'
      ? nodeOf(archive)
      : {
          id: `archive ${archive}`,
          label: labelOf({ path: archive }),
          description: `${plural(members.length, members[0].record ? 'record' : 'file')} with a finding`,
          iconPath: new vscode.ThemeIcon('file-zip'),
          collapsibleState: vscode.TreeItemCollapsibleState.Expanded,
          children: () => members.map(nodeOf),
        },
  );
}

function fileNode(report: LocatedReport, colourOf: ColourOf): Node {
  const { path, members, record, verdict, passages, messages, matches = [] } = report;
  const open = (place?: Place): vscode.Command => ({
    title: 'Open',
    command: 'filigree.openFinding',
    arguments: [idOf(report), place],
  });
  const dot = (fingerprint?: string): vscode.ThemeIcon =>
    new vscode.ThemeIcon('circle-filled', accentOf(fingerprint, colourOf));
  const children = (): Node[] => [
    ...(verdict === 'marked' && passages.length === 0
      ? [
          {
            label: 'The whole text',
            tooltip: explainFindings(report),
            iconPath: dot(report.fingerprint),
            command: open(),
          },
        ]
      : []),
    ...passages.map((passage) => ({
      label: describePlace(passage, report),
      description: excerptOf(passage.quote.text),
      tooltip: `${lengthOf(passage)}, key "${passage.key}". ${explainPassage(passage)}`,
      iconPath: dot(passage.fingerprint),
      command: open(passage),
    })),
    ...messages.map((hidden) => ({
      label: describePlace(hidden, report),
      description: `“${inertLine(hidden.message)}”`,
      tooltip: `${MESSAGE_FOUND}, under the key "${hidden.key}".`,
      iconPath: dot(),
      command: open(hidden),
    })),
    ...matches.map((match) => ({
      label: describePlace(match, report),
      description: `${inertLine(match.label)}: ${excerptOf(match.quote.text)}`,
      tooltip: explainMatch(match),
      iconPath: new vscode.ThemeIcon(match.kind === 'same' ? 'circle-filled' : 'circle-outline', MATCH),
      command: open(match),
    })),
  ];
  return {
    id: idOf(report),
    label:
      [members?.join(' › '), record && `Record ${record.toLocaleString('en')}`].filter(Boolean).join(', ') ||
      labelOf(report),
    resourceUri: vscode.Uri.file([path, ...(members ?? [])].join('/')),
    command: open(passages.at(0) ?? messages.at(0) ?? matches.at(0)),
    iconPath: vscode.ThemeIcon.File,
    description: describeFindings({ ...report, messages: [] }) || 'hidden message',
    tooltip: `${titleOf(report)}. ${explainFindings(report)}`,
    children,
  };
}

/** A patch may change one file in several commits. */
function idOf(origin: Origin): string {
  return nameOf(origin) + (origin.patch && origin.commit ? ` at ${origin.commit}` : '');
}

function labelOf(origin: Origin): string {
  return nameOf({ ...origin, path: vscode.workspace.asRelativePath(origin.path) });
}
