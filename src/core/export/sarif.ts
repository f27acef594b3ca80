import { explain, explainPassage } from '../detection/wording';
import { describePlace, type LocatedReport } from './located-report';
import { describeScan, markedStrongestFirst, type ScanResults } from './scan-summary';

const RULES = [
  { id: 'marked-passage', shortDescription: { text: 'A passage carries a watermark.' } },
  { id: 'marked-document', shortDescription: { text: 'A file carries a watermark that is spread through it.' } },
];

/** SARIF 2.1.0. It quotes no document text. `toUri` turns a path into a URI reference. */
export function toSarif(results: ScanResults, version: string, toUri: (path: string) => string): string {
  const locations = (path: string, region?: object): object[] => [
    { physicalLocation: { artifactLocation: { uri: toUri(path) }, region } },
  ];
  const run = {
    tool: { driver: { name: 'Filigree', version, rules: RULES } },
    columnKind: 'utf16CodeUnits',
    invocations: [
      {
        executionSuccessful: results.failures.length === 0 && !results.cancelled,
        toolExecutionNotifications: [
          { level: 'note', message: plain(describeScan(results)) },
          ...results.failures.map(({ path, message }) => ({
            level: 'error',
            message: plain(message),
            locations: locations(path),
          })),
        ],
      },
    ],
    results: markedStrongestFirst(results).flatMap((report) =>
      findingsOf(report).map(({ region, ...result }) => ({
        ...result,
        level: 'warning',
        locations: locations(report.path, region),
      })),
    ),
  };
  const log = { $schema: 'https://json.schemastore.org/sarif-2.1.0.json', version: '2.1.0', runs: [run] };
  return `${JSON.stringify(log, undefined, 2)}\n`;
}

function findingsOf(report: LocatedReport): { ruleId: string; message: object; region: object; properties: object }[] {
  // Code scanning services need a line, even where lines of the extracted text are not lines of the file.
  const wholeFile = { startLine: 1 };
  if (report.passages.length === 0) {
    const { key, fingerprint, log10P } = report;
    const message = plain(`Marked with the key "${key}". ${explain(report)}`);
    return [{ ruleId: 'marked-document', message, region: wholeFile, properties: { key, fingerprint, log10P } }];
  }
  return report.passages.map((passage) => {
    const { key, fingerprint, log10P, line, column, endLine, endColumn } = passage;
    const isText = report.format === 'text';
    const place = isText ? '' : ` at ${describePlace(passage, report.format)}`;
    return {
      ruleId: 'marked-passage',
      message: plain(`Marked with the key "${key}"${place}. ${explainPassage(passage)}`),
      region: isText ? { startLine: line, startColumn: column, endLine, endColumn } : wholeFile,
      properties: { key, fingerprint, log10P },
    };
  });
}

/** In a SARIF message, square brackets make links and braces make placeholders. */
function plain(text: string): { text: string } {
  return { text: text.replace(/[\\[\]]/g, '\\$&').replace(/[{}]/g, '$&$&') };
}
