// What the sidebar says of a document.
import { leadingKey, type Report, type Span } from '../../core/detection/report';
import { LEVEL_CHANCES } from '../../core/detection/word-evidence';
import {
  describeExtent,
  describeReading,
  describeSettings,
  explain,
  formatP,
  lengthOf,
  listFigures,
  listOf,
  MESSAGE_FOUND,
  ONLY_A_MESSAGE,
  plural,
  reconcile,
  VERDICT_WORDS,
  verdictInWords,
} from '../../core/detection/wording';
import { countMatches, MATCH_FOUND } from '../../core/export/matches';
import { inertLine } from '../../core/text/escapes';
import { excerptOf } from '../../core/text/lines';
import { FRAGILE, UNREADABLE } from '../../messages/wording';
import type { ShownReport } from '../../worker/protocol';
import { type CheckedState, type DocumentState, SELECTION_CAVEAT, subjectOf } from '../checking/document-state';
import { colourIds } from '../keys/key-colours';
import type { DocumentMessages } from '../messages/carriers';
import {
  type Action,
  action,
  type ChartView,
  type Colour,
  type DetailsView,
  type Extent,
  type Headline,
  type Legend,
  type Listing,
  type NotedListing,
  type SidebarView,
} from './protocol';
import { recordView } from './record-view';

/** What the report needs to know of a document. */
export interface ShownDocument {
  readonly uri: string;
  readonly name: string;
  readonly state: DocumentState;
  readonly hidden: DocumentMessages | undefined;
  /** Its record can be searched for rewordings. */
  readonly hasMeaning?: boolean;
  readonly colourOf: (fingerprint: string) => number;
  /** Such as "Line 5". */
  placeOf(span: Span): string;
  textIn(span: Span): string;
}

export interface Circumstances {
  readonly shading: boolean;
  readonly hasMissingKeys: boolean;
  readonly sampleFingerprint: string;
}

const MAX_ROWS = 200;
const MAX_MESSAGES = 50;
/** The chart's scale is at least this many standard deviations, so that noise stays low. */
const MIN_CHART_SCALE = 7;

export function reportView(
  document: ShownDocument | undefined,
  circumstances: Circumstances,
): Omit<SidebarView, 'model' | 'tasks'> {
  const headline = headlineOf(document, circumstances);
  if (!document) return { headline };
  const { uri, state, hidden } = document;
  const common = { uri, headline, messages: hidden && messagesOf(hidden, document) };
  if (state.phase !== 'done') return common;
  return {
    ...common,
    chart: state.report.verdict === 'too-short' ? undefined : chartOf(state, document, circumstances.shading),
    passages: state.report.passages.length > 0 ? passagesOf(state.report, document) : undefined,
    matches: recordView(state.report, document),
    details: detailsOf(state.report),
  };
}

function headlineOf(document: ShownDocument | undefined, circumstances: Circumstances): Headline {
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
    return plain('No document', detail, openSample);
  }
  const { state } = document;
  switch (state.phase) {
    case 'no-key': {
      if (circumstances.hasMissingKeys) return plain('Not checked', 'There is no key left to check with.');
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
      return { ...plain('Checking…', 'Looking for the marks of your keys.'), tone: 'busy' };
    case 'failed': {
      const actions = [
        action('Try Again', 'checkDocument'),
        state.failure.code === 'bad-key' ? action('Manage Keys', 'manageKeys') : action('Show Log', 'showLog'),
      ];
      return { ...plain('Not checked', state.failure.message, ...actions), tone: 'error' };
    }
    case 'done':
      return verdictOf(state, document, circumstances);
  }
}

function verdictOf(state: CheckedState, document: ShownDocument, { sampleFingerprint }: Circumstances): Headline {
  const { report, scope, span } = state;
  const subject = subjectOf(state, document.name);
  const hasMessage = scope === 'document' && Boolean(document.hidden?.messages.length);
  const whole = scope === 'selection' ? [action('Check Whole Document', 'checkDocument')] : [];
  const exportIt = action('Export', 'exportReport');
  if (report.verdict !== 'marked') {
    if (hasMessage || report.matches?.length) {
      const details = [ONLY_A_MESSAGE[report.verdict]];
      return {
        tone: 'found',
        subject,
        ...(hasMessage
          ? { colour: 'carrier', title: MESSAGE_FOUND }
          : { colour: 'match', tag: MATCH_FOUND, title: countMatches(report.matches ?? []) }),
        details,
        caveats: describeReading(report),
        actions: [exportIt],
      };
    }
    const actions = [...whole, ...(report.verdict === 'not-found' ? [action('Import Another Key', 'importKey')] : [])];
    return {
      tone: 'plain',
      subject,
      title: verdictInWords(report.verdict, report.unread),
      details: [explain(report)],
      caveats: describeReading(report),
      actions,
    };
  }
  const keys = [...new Set([report.key, ...report.passages.map(({ key }) => key)])].map((key) => `“${key}”`);
  const goTo =
    report.passages.length === 0
      ? []
      : [action(report.passages.length > 1 ? 'Next Passage' : 'Go to Passage', 'nextPassage')];
  const odds = explain(report).replace(/^Chance/, report.passages.length > 1 ? 'For the strongest, chance' : '$&');
  const caveats = [
    ...describeReading(report),
    scope === 'selection' && SELECTION_CAVEAT,
    report.fingerprint === sampleFingerprint && 'The sample key is public, so anyone can write its mark.',
  ];
  return {
    tone: 'found',
    colour: accentOf(report.fingerprint ?? '', document),
    subject,
    tag: VERDICT_WORDS.marked,
    title: describeExtent(report, span.end - span.start),
    details: [
      `With the ${keys.length > 1 ? 'keys' : 'key'} ${listOf(keys)}. ${odds}`,
      ...(hasMessage ? [`${MESSAGE_FOUND} too.`] : []),
    ],
    caveats: caveats.filter((caveat) => caveat !== false),
    actions: scope === 'selection' ? whole : [...goTo, exportIt],
  };
}

function accentOf(fingerprint: string, { colourOf }: ShownDocument): Colour {
  return colourIds(colourOf(fingerprint)).accent;
}

function passagesOf({ passages }: ShownReport, document: ShownDocument): Listing {
  const hasSeveralKeys = passages.some(({ fingerprint }) => fingerprint !== passages[0].fingerprint);
  const rows = passages.slice(0, MAX_ROWS).map((passage, index) => ({
    colour: accentOf(passage.fingerprint, document),
    title: document.placeOf(passage),
    figure: lengthOf(passage) + (hasSeveralKeys ? ` · ${passage.key}` : ''),
    excerpt:
      passage.excerpt ??
      excerptOf(document.textIn({ start: passage.start, end: Math.min(passage.end, passage.start + 600) })),
    intent: { kind: 'passage', uri: document.uri, index } as const,
  }));
  const left = passages.length - rows.length;
  const more = left > 0 ? `Export the report to see the other ${plural(left, 'passage')}.` : undefined;
  return { rows, count: passages.length, more };
}

function messagesOf({ messages, isEncoded }: DocumentMessages, document: ShownDocument): NotedListing {
  const rows = messages.slice(0, MAX_MESSAGES).map(({ message, key, ranges }, index) => ({
    colour: 'carrier',
    title: document.placeOf(ranges[0]),
    figure: `Key “${key.name}”`,
    excerpt: inertLine(message),
    intent: { kind: 'message', uri: document.uri, index } as const,
  }));
  return {
    rows,
    count: messages.length,
    more: messages.length > MAX_MESSAGES ? `And ${messages.length - MAX_MESSAGES} more.` : undefined,
    note: messages.length > 0 ? FRAGILE : UNREADABLE,
    actions: isEncoded ? [] : [action('Remove Message', 'removeMessage')],
  };
}

function chartOf({ report, span, profile }: CheckedState, document: ShownDocument, shading: boolean): ChartView {
  const fraction = (offset: number): number => Math.min(1, (offset - span.start) / (span.end - span.start));
  const extentOf = ({ start, end }: Span): Extent => ({ from: fraction(start), to: fraction(end) });
  const scale = Math.max(MIN_CHART_SCALE, ...profile);
  return {
    heights: profile.map((value) => Math.round((100 * value) / scale) / 100),
    spans: report.passages.slice(0, 5 * MAX_ROWS).map((passage, index) => ({
      ...extentOf(passage),
      cores: passage.cores.map(extentOf),
      colour: accentOf(passage.fingerprint, document),
      label: `Passage ${index + 1}, key “${passage.key}”`,
      intent: { kind: 'passage', uri: document.uri, index },
    })),
    description: `Evidence along the text, with ${plural(report.passages.length, 'marked passage')}.`,
    shading,
    legends: legendsFor(report),
  };
}

const SCORE_LEGEND: Legend = {
  swatches: LEVEL_CHANCES.toReversed().map(([shade, chance]) => ({ shade, label: `1 in ${Math.round(1 / chance)}` })),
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

function detailsOf(report: Report): DetailsView {
  const verdict = {
    title: 'Verdict',
    figures: [
      ['p-value', formatP(report.log10P)],
      ['Marked at or below', formatP(Math.log10(report.alpha))],
      ...(report.tagsTried ? [['Tags tried', report.tagsTried.toLocaleString('en')] as const] : []),
    ] as const,
    note: reconcile(report),
  };
  const keys = report.keys.map((key) => ({
    title: key.name,
    figures: [
      ['Scheme', key.scheme],
      ['Fingerprint', key.fingerprint],
      ['Scored', key.scored.toLocaleString('en')],
      ['Whole text alone', `p = ${formatP(key.log10P)}`],
    ] as const,
    note: describeSettings(key),
    native: listFigures(key.native),
  }));
  return { groups: [verdict, ...keys] };
}
