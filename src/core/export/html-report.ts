import {
  describeReading,
  describeSettings,
  explainPassage,
  formatP,
  onceIn,
  plural,
  reconcile,
} from '../detection/wording';
import { inertLine } from '../text/escapes';
import { type Content, type Html, html, page, table } from './html';
import {
  describeFindings,
  describePlace,
  explainFindings,
  type LocatedMatch,
  type LocatedMessage,
  type LocatedPassage,
  type LocatedReport,
  type Quote,
  titleOf,
} from './located-report';
import { explainMatch } from './matches';
import { nameOf } from './origin';
import { describeScan, filesWithFindings, type ScanResults } from './scan-summary';

export const REPORT_STYLE = `
  :root { color-scheme: light dark; --accent: light-dark(#0b7375, #4fd6cf); --faint: light-dark(#595959, #aaa); }
  body { font: 15px/1.55 system-ui, sans-serif; max-width: 52rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
  h2 { font-size: 1.15rem; margin: 2.2rem 0 0.3rem; }
  .marked { color: var(--accent); }
  blockquote, footer, th, .place { color: var(--faint); }
  .place { margin: 1.2rem 0 0.3rem; }
  blockquote { background: none; margin: 0; padding-left: 1rem; border-left: 3px solid var(--accent); white-space: pre-wrap; unicode-bidi: isolate; }
  mark { color: CanvasText; background: color-mix(in srgb, var(--accent) 18%, transparent); }
  mark.edge { background: color-mix(in srgb, var(--accent) 6%, transparent); border-bottom: 1px dotted var(--accent); }
  .match { --accent: light-dark(#8a6400, #e3c15a); }
  table { border-collapse: collapse; width: 100%; margin: 1rem 0; }
  th, td { text-align: left; vertical-align: top; font-weight: normal; padding: 0.25rem 1rem 0.25rem 0; border-bottom: 1px solid #8884; }
  td + td, th { overflow-wrap: normal; }
  code { background: none; padding: 0; font-size: 0.7rem; color: var(--faint); }
  pre { white-space: pre-wrap; font-size: 0.7rem; }
  summary { margin-top: 1rem; cursor: pointer; }
  footer { margin-top: 2.5rem; font-size: 0.9rem; }`;

/** Keys appear by name and fingerprint only. */
export function toHtmlReport(results: ScanResults, version: string, date: Date = new Date()): string {
  const { reports, failures, unreadable = [], skippedReports = [], unsaved = [] } = results;
  const detailed = reports.length === 1 ? reports : filesWithFindings(results);
  const listed = new Set(detailed);
  const others = [
    ...reports
      .filter((report) => !listed.has(report))
      .map((report) => [fileCell(report), [`${titleOf(report)}.`, ...describeReading(report)].join(' ')]),
    ...[...failures, ...unreadable].map((problem) => [nameOf(problem), problem.message]),
    ...skippedReports.map((path) => [path, 'Skipped: a Filigree report']),
    ...unsaved.map((path) => [path, 'Its unsaved text was left out']),
  ];
  const keys = reports
    .at(0)
    ?.keys.filter(({ tag }) => tag === undefined)
    .map(({ name, fingerprint }) => (name === fingerprint ? name : `${name} (${fingerprint})`));
  const tagsTried = reports.at(0)?.tagsTried;
  const body = html`${madeOn(version, date)}
    ${detailed.length > 0 ? table(['File', 'Result', 'Found', 'By chance'], detailed.map(summaryRow)) : []}
    <p>
      ${reports.length === 1 && others.length === 0 && !results.keysLeftOut && !results.records && !results.change && !results.cancelled ? '' : describeScan(results)}
    </p>
    ${detailed.map(fileSection)}
    ${others.length > 0 ? [html`<h2>Other files</h2>`, table(['File', 'Result'], others)] : []}
    <footer>
      ${keys ? `Filigree looked for ${keys.join(', ')}${tagsTried ? `, and for ${plural(tagsTried, 'tag')},` : ''} at alpha ${reports[0].alpha}.` : ''}
      A mark shows that text was written with a key, by anyone who holds it. No mark says nothing about who wrote a
      text. The faded edges of a passage are estimates.
    </footer>`;
  return page('Filigree report', REPORT_STYLE, body);
}

export function madeOn(version: string, date: Date): Html {
  return html`<p class="place">
    Made on ${date.toISOString().slice(0, 16).replace('T', ' at ')} UTC by Filigree ${version}
  </p>`;
}

function summaryRow(report: LocatedReport): Content[] {
  const title = html`<strong class="${report.verdict}">${titleOf(report)}</strong>`;
  return [fileCell(report), title, describeFindings(report), report.verdict === 'marked' ? onceIn(report.log10P) : ''];
}

function fileCell(report: LocatedReport): Html {
  const { sha256, textSha256 } = report;
  const digest = sha256
    ? `SHA-256 ${sha256}`
    : textSha256 && `SHA-256 of its text as UTF-8, not of a file: ${textSha256}`;
  return html`${nameOf(report)}${digest ? html`<br /><code>${digest}</code>` : ''}`;
}

function fileSection(report: LocatedReport): Html {
  const keys = report.keys.map((key) => [
    key.name,
    `${key.scheme}${key.public ? ' (public key)' : ''}: ${describeSettings(key)}`,
    key.fingerprint,
    String(key.scored),
    formatP(key.log10P),
  ]);
  return html`<section>
    <h2>${nameOf(report)}</h2>
    <p>
      <strong class="${report.verdict}">${titleOf(report)}.</strong>
      ${explainFindings(report)}${report.deep ? ' This was a Deep Check.' : ''}
    </p>
    ${report.messages.map((message) => messageQuotation(message, report))}
    ${report.passages.map((passage) => quotation(passage, report))}
    ${(report.matches ?? []).map((match) => matchQuotation(match, report))}
    <details>
      <summary>Figures for each key</summary>
      ${table(['Key', 'Scheme', 'Fingerprint', 'Scored', 'Whole-text p'], keys)}
      <p class="place">${reconcile(report) ?? ''}</p>
    </details>
  </section>`;
}

function messageQuotation(hidden: LocatedMessage, report: LocatedReport): Html {
  return html`<p class="place">A hidden message from ${describePlace(hidden, report)}, key "${hidden.key}".</p>
    <blockquote><mark>${inertLine(hidden.message)}</mark></blockquote>`;
}

function matchQuotation(match: LocatedMatch, report: LocatedReport): Html {
  const { before, text, after } = match.quote;
  return html`<p class="place">At ${describePlace(match, report)}: ${explainMatch(match)}</p>
    <blockquote class="match">${before}<mark>${text}</mark>${after}</blockquote>`;
}

function quotation(passage: LocatedPassage, report: LocatedReport): Html {
  const { key, words, unit, quote } = passage;
  const place = `${plural(words, unit)} at ${describePlace(passage, report)}, key "${key}". ${explainPassage(passage)}`;
  const quoted = [html`${quote.before}`, ...marksFor(quote), html`${quote.after}`];
  return html`<p class="place">${place}</p>
    <blockquote>${quoted}</blockquote>`;
}

/** The first and last of the passage's characters that lie outside its cores are faded. */
function marksFor({ text, core: { start: lead, end: tail } }: Quote): Html[] {
  const edge = (part: string): Html[] => (part ? [html`<mark class="edge">${part}</mark>`] : []);
  const core = lead < tail ? [html`<mark>${text.slice(lead, tail)}</mark>`] : [];
  return [...edge(text.slice(0, lead)), ...core, ...edge(text.slice(tail))];
}
