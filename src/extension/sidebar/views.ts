import { leadingKey, type Report } from '../../core/detection/report';
import { SHADE_CHANCES } from '../../core/detection/shades';
import {
  describeSettings,
  explain,
  formatP,
  lengthOf,
  listFigures,
  plural,
  VERDICT_WORDS,
} from '../../core/detection/wording';
import { describePlace } from '../../core/export/located-report';
import { describeScan, markedStrongestFirst } from '../../core/export/scan-summary';
import { excerptOf } from '../../core/text/lines';
import { type CheckedState, type DocumentState, SELECTION_CAVEAT, subjectOf } from '../checking/document-state';
import type { ScanState } from '../scanning/scan-commands';
import type { Action, Headline, Legend, Listing, Row, ScanView, SIDEBAR_COMMANDS, SidebarView } from './protocol';

/** What the report needs to know of a document. */
export interface ShownDocument {
  readonly uri: string;
  readonly name: string;
  readonly state: DocumentState;
  lineAt(offset: number): number;
  textBetween(start: number, end: number): string;
}

export interface KeyRoles {
  readonly active: string | undefined;
  readonly sample: string;
}

const MAX_ROWS = 200;
/** The chart's scale is at least this many standard deviations, so that noise stays low. */
const MIN_CHART_SCALE = 7;

export function action(label: string, name: (typeof SIDEBAR_COMMANDS)[number]): Action {
  return { label, intent: { kind: 'command', name } };
}

export function documentView(
  document: ShownDocument | undefined,
  roles: KeyRoles,
  shading: boolean,
): Omit<SidebarView, 'model'> {
  const headline = headlineOf(document, roles);
  if (document?.state.phase !== 'done') return { headline };
  const { report, span, profile } = document.state;
  const fraction = (offset: number): number => Math.min(1, (offset - span.start) / (span.end - span.start));
  const intent = (index: number): Action['intent'] => ({ kind: 'passage', uri: document.uri, index });
  const spans = report.passages
    .map(({ start, end }) => ({ from: fraction(start), to: fraction(end) }))
    .slice(0, 5 * MAX_ROWS);
  const scale = Math.max(MIN_CHART_SCALE, ...profile);
  const rows = report.passages.slice(0, MAX_ROWS).map(({ start, end, key, log10P, ...size }, index): Row => ({
    title: `Line ${document.lineAt(start)}`,
    figure: `p = ${formatP(log10P)}`,
    excerpt: excerptOf(document.textBetween(start, Math.min(end, start + 600))),
    note: `${lengthOf(size)} · ${key}`,
    intent: intent(index),
  }));
  return {
    headline,
    ...(rows.length > 0 && {
      map: spans.map((each, index) => ({ ...each, label: `Passage ${index + 1}`, intent: intent(index) })),
      passages: listing(rows, report.passages.length),
    }),
    ...(report.verdict !== 'too-short' && {
      chart: {
        heights: profile.map((value) => Math.round((100 * value) / scale) / 100),
        spans,
        description: `Evidence along the text, with ${plural(report.passages.length, 'marked passage')}.`,
        shading,
        legends: legendsFor(report),
      },
    }),
    keys: report.keys.map((key) => ({
      name: key.name,
      tag:
        key.public || key.fingerprint === roles.sample
          ? 'Public'
          : key.fingerprint === roles.active
            ? 'Writing'
            : undefined,
      note: `${key.scheme} · ${key.fingerprint}`,
      result: `${key.scored.toLocaleString('en')} scored · whole text p = ${formatP(key.log10P)}`,
      settings: describeSettings(key),
      figures: listFigures(key.native),
    })),
  };
}

const SCORE_LEGEND: Legend = {
  swatches: SHADE_CHANCES.toReversed().map(([shade, chance]) => ({ shade, label: `1 in ${Math.round(1 / chance)}` })),
  note: 'How often an unmarked word scores this high. No single word proves anything.',
};
const GREEN_LIST_LEGEND: Legend = {
  swatches: [
    { shade: 'green', label: 'green token' },
    { shade: 'red', label: 'red token' },
  ],
  note: 'Marked text has more green tokens than chance gives. No single token proves anything.',
};

function legendsFor(report: Report): Legend[] {
  const owners = report.keys.filter((key) =>
    report.passages.some(({ fingerprint }) => fingerprint === key.fingerprint),
  );
  return [...new Set([leadingKey(report), ...owners].map((key) => (key.greenList ? GREEN_LIST_LEGEND : SCORE_LEGEND)))];
}

function headlineOf(document: ShownDocument | undefined, roles: KeyRoles): Headline {
  const openSample = action('Open Sample', 'openSample');
  const plain = (title: string, detail: string, ...actions: Action[]): Headline => ({
    tone: 'plain',
    subject: document?.name,
    title,
    details: [detail],
    actions,
  });
  if (!document) {
    const detail = 'Open a document to see which of its passages carry your mark.';
    return plain('No document', detail, openSample, action('Scan Workspace', 'scanWorkspace'));
  }
  const { state } = document;
  switch (state.phase) {
    case 'no-key': {
      const detail = 'Filigree finds only marks that were made with a key you hold. Your first is made when you write.';
      return plain(
        'No key yet',
        detail,
        openSample,
        action('Create Key', 'createKey'),
        action('Import Key', 'importKey'),
      );
    }
    case 'off': {
      const actions = [action('Check Document', 'checkDocument'), action('Turn On', 'toggleLiveDetection')];
      return plain('Live detection is off', 'Nothing runs until you ask for it.', ...actions);
    }
    case 'checking':
      return { ...plain('Checking…', 'Scoring the text against your keys.'), tone: 'busy' };
    case 'failed': {
      const actions = [
        action('Try Again', 'checkDocument'),
        state.failure.code === 'bad-key' ? action('Manage Keys', 'manageKeys') : action('Show Log', 'showLog'),
      ];
      return { ...plain('Not checked', state.failure.message, ...actions), tone: 'error' };
    }
    case 'done':
      return verdictOf(state, document.name, roles);
  }
}

function verdictOf(state: CheckedState, name: string, roles: KeyRoles): Headline {
  const { report, scope } = state;
  const marked = report.verdict === 'marked';
  const keys = [...new Set([report.key, ...report.passages.map(({ key }) => key)])].map((key) => `“${key}”`);
  const details = [
    marked && `With the ${keys.length > 1 ? 'keys' : 'key'} ${new Intl.ListFormat('en').format(keys)}.`,
    explain(report),
    marked && scope === 'selection' && SELECTION_CAVEAT,
    report.fingerprint === roles.sample && 'The sample key is public, so anyone can write its mark.',
  ];
  return {
    tone: marked ? 'marked' : 'plain',
    subject: subjectOf(state, name),
    title: VERDICT_WORDS[report.verdict],
    details: details.filter((detail) => detail !== false),
    figure: marked ? `p = ${formatP(report.log10P)}` : undefined,
    actions: [
      ...(scope === 'selection' ? [action('Check Whole Document', 'checkDocument')] : []),
      ...(report.verdict === 'not-found' ? [action('Import Another Key', 'importKey')] : []),
    ],
  };
}

export function scanView({ results, progress }: ScanState, shorten: (path: string) => string): ScanView {
  const findings = markedStrongestFirst(results).flatMap((report) =>
    (report.passages.length > 0 ? report.passages : [undefined]).map((passage, index) => ({ report, passage, index })),
  );
  findings.sort((a, b) => (a.passage ?? a.report).log10P - (b.passage ?? b.report).log10P);
  const rows = findings.slice(0, MAX_ROWS).map(({ report, passage, index }): Row => ({
    title: shorten(report.path),
    figure: `p = ${formatP((passage ?? report).log10P)}`,
    excerpt: passage ? excerptOf(passage.quote.text) : 'The evidence is spread through the file.',
    note: `${passage ? describePlace(passage, report.format) : 'whole file'} · ${(passage ?? report).key}`,
    intent: { kind: 'scanned', path: report.path, index },
  }));
  return {
    ...listing(rows, findings.length),
    summary: describeScan(results),
    progress,
    failures: results.failures.slice(0, MAX_ROWS).map(({ path, message }) => message.split(path).join(shorten(path))),
    actions: progress
      ? [action('Cancel', 'cancelScan')]
      : [action('Export', 'exportReport'), action('Clear', 'clearScan')],
  };
}

function listing(rows: readonly Row[], count: number): Listing {
  const more =
    count > rows.length ? `Export the report to see the other ${plural(count - rows.length, 'passage')}.` : undefined;
  return { rows, count, more };
}
