import { createHash } from 'node:crypto';
import { explain, explainPassage } from '../detection/wording';
import { lineHasher } from './line-hash';
import { describePlace, hasOwnLines, type LocatedReport, type Place } from './located-report';
import { explainMatch, ONLY_A_LEAD, UNMATCHED } from './matches';
import { describeScan, type FileProblem, filesWithFindings, type ScanResults } from './scan-summary';

const MARK_HELP =
  'A mark shows that the words were chosen with the key. It does not show who put them here. Each file has a small chance of a false alarm, which the message gives. If the text is meant to be here, list the file in .filigreeignore.';

const RULES = [
  {
    id: 'marked-passage',
    short: 'A passage carries a watermark.',
    full: 'The wording of this passage fits one of the keys far better than chance would. Its edges are estimates.',
    help: MARK_HELP,
  },
  {
    id: 'marked-document',
    short: 'A file carries a watermark that is spread through it.',
    full: 'The wording of this file fits one of the keys far better than chance would, though no single passage stands out.',
    help: MARK_HELP,
  },
  {
    id: 'hidden-message',
    short: 'A file holds a hidden message.',
    full: 'Invisible characters in this file hold a message that was sealed with one of the keys.',
    help: 'Run "filigree payload read" to see the message, or "filigree payload remove" to take it out.',
  },
  {
    id: 'match-same',
    short: 'The same words are in the record.',
    full: 'This text was recorded, word for word, as the work of a tool. A match is not a watermark, and has no odds.',
    help: UNMATCHED,
  },
  {
    id: 'match-reworded',
    short: 'A passage follows one in the record.',
    full: 'This text says, sentence by sentence, what a recorded text said. A match is not a watermark, and has no odds.',
    help: ONLY_A_LEAD,
  },
].map(({ id, short, full, help }) => ({
  id,
  shortDescription: { text: short },
  fullDescription: { text: full },
  help: { text: help },
}));

/**
 * SARIF 2.1.0. It quotes no document text and no hidden message. `toUri` turns a path into a URI reference,
 * and `textOf` reads a file for its line hashes.
 */
export function toSarif(
  results: ScanResults,
  version: string,
  toUri: (path: string) => string,
  textOf?: (path: string) => string | undefined,
): string {
  const locations = (path: string, region?: object): object[] => [
    { physicalLocation: { artifactLocation: { uri: toUri(path) }, region } },
  ];
  const notice =
    (level: string) =>
    ({ path, message }: FileProblem): object => ({ level, message: plain(message), locations: locations(path) });
  const hasRecord = results.reports.some(({ matches }) => matches);
  const rules = RULES.filter(({ id }) => hasRecord || !id.startsWith('match-'));
  const run = {
    tool: { driver: { name: 'Filigree', version, rules } },
    columnKind: 'utf16CodeUnits',
    invocations: [
      {
        executionSuccessful: results.failures.length === 0 && !results.cancelled,
        toolExecutionNotifications: [
          { level: 'note', message: plain(describeScan(results)) },
          ...results.failures.map(notice('error')),
          ...(results.unreadable ?? []).map(notice('warning')),
          ...results.reports.flatMap(({ path, members, unread = [] }) =>
            unread.map((sentence) =>
              notice('warning')({ path, message: members ? `${members.join(' › ')}: ${sentence}` : sentence }),
            ),
          ),
        ],
      },
    ],
    results: filesWithFindings(results).flatMap((report) => {
      const seen = new Map<string, number>();
      const text = textOf?.(report.path);
      const hashOfLine = text === undefined ? undefined : lineHasher(text);
      return findingsOf(report).map(({ region, identity, ...result }) => ({
        ...result,
        partialFingerprints: {
          primaryLocationLineHash:
            hashOfLine?.(region.startLine) ??
            `${identity}:${seen.set(identity, (seen.get(identity) ?? 0) + 1).get(identity)}`,
        },
        level: result.ruleId.startsWith('marked-') ? 'warning' : 'note',
        locations: locations(report.path, region),
      }));
    }),
  };
  const log = { $schema: 'https://json.schemastore.org/sarif-2.1.0.json', version: '2.1.0', runs: [run] };
  return `${JSON.stringify(log, undefined, 2)}\n`;
}

type Region = Readonly<Record<'startLine' | 'startColumn' | 'endLine' | 'endColumn', number>>;

interface Result {
  readonly ruleId: string;
  readonly message: object;
  readonly region: Region;
  /** In place of a line hash, where the file is not at hand. It stays the same while the text around the finding changes. */
  readonly identity: string;
  readonly properties: object;
}

function findingsOf(report: LocatedReport): Result[] {
  // Code scanning services need a line, even where lines of the extracted text are not lines of the file.
  const wholeFile = { startLine: 1, startColumn: 1, endLine: 1, endColumn: 1 };
  const isText = hasOwnLines(report) && !report.members;
  const inside = report.members ? ` in ${report.members.join(' › ')}` : '';
  const at = (place: Place): string => (isText ? '' : `${inside} at ${describePlace(place, report)}`);
  const regionOf = ({ line, column, endLine, endColumn }: Place): Region =>
    isText ? { startLine: line, startColumn: column, endLine, endColumn } : wholeFile;
  const results = report.passages.map((passage): Result => {
    const { key, fingerprint, tag, log10P, pooledLog10P } = passage;
    const message = plain(`Marked with the key "${key}"${at(passage)}. ${explainPassage(passage)}`);
    const identity = hashOf(
      fingerprint,
      passage.quote.text.slice(passage.quote.core.start).replace(/\s+/g, ' ').slice(0, 100),
    );
    return {
      ruleId: 'marked-passage',
      message,
      identity,
      region: regionOf(passage),
      properties: { key, fingerprint, tag, log10P, pooledLog10P },
    };
  });
  if (report.verdict === 'marked' && results.length === 0) {
    const { key, fingerprint, tag, log10P } = report;
    const message = plain(`Marked with the key "${key}"${inside}. ${explain(report)}`);
    // A pull request shows only the alerts that lie on its own lines.
    const line = isText ? (report.added?.at(0)?.line ?? 1) : 1;
    results.push({
      ruleId: 'marked-document',
      message,
      identity: hashOf(fingerprint),
      region: { ...wholeFile, startLine: line, endLine: line },
      properties: { key, fingerprint, tag, log10P },
    });
  }
  for (const hidden of report.messages) {
    const { key, fingerprint } = hidden;
    const message = plain(`A hidden message under the key "${key}"${at(hidden)}.`);
    // A hash of a short message would give it away.
    results.push({
      ruleId: 'hidden-message',
      message,
      identity: hashOf(fingerprint, 'message'),
      region: regionOf(hidden),
      properties: { key, fingerprint },
    });
  }
  for (const match of report.matches ?? []) {
    const { label, date, kind } = match;
    results.push({
      ruleId: `match-${kind}`,
      message: plain(`Matches the record${at(match)}. ${explainMatch(match)}`),
      identity: hashOf(label, date),
      region: regionOf(match),
      properties: { label, date, kind },
    });
  }
  return results;
}

function hashOf(...parts: readonly unknown[]): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 16);
}

/** In a SARIF message, square brackets make links and braces make placeholders. */
function plain(text: string): { text: string } {
  return { text: text.replace(/[\\[\]]/g, '\\$&').replace(/[{}]/g, '$&$&') };
}
