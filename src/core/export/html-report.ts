import { describeSettings, explain, explainPassage, formatP, plural, VERDICT_WORDS } from '../detection/wording';
import { type Html, html, page, table } from './html';
import { describePlace, type LocatedPassage, type LocatedReport } from './located-report';
import { describeScan, markedStrongestFirst, type ScanResults } from './scan-summary';

const STYLE = `
  :root { color-scheme: light dark; --accent: light-dark(#0b7375, #4fd6cf); --faint: light-dark(#595959, #aaa); }
  body { font: 15px/1.55 system-ui, sans-serif; max-width: 52rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
  h2 { font-size: 1.15rem; margin: 2.2rem 0 0.3rem; }
  .marked { color: var(--accent); }
  blockquote, footer, th, .place { color: var(--faint); }
  .place { margin: 1.2rem 0 0.3rem; }
  blockquote { margin: 0; padding-left: 1rem; border-left: 3px solid var(--accent); white-space: pre-wrap; unicode-bidi: isolate; }
  mark { color: CanvasText; background: color-mix(in srgb, var(--accent) 18%, transparent); }
  table { border-collapse: collapse; width: 100%; margin: 1rem 0; }
  th, td { text-align: left; font-weight: normal; padding: 0.25rem 1rem 0.25rem 0; border-bottom: 1px solid #8884; }
  footer { margin-top: 2.5rem; font-size: 0.9rem; }`;

/** Keys appear by name and fingerprint only. */
export function toHtmlReport(results: ScanResults, version: string): string {
  const { reports, failures } = results;
  const detailed = reports.length === 1 ? reports : markedStrongestFirst(results);
  const rows = [
    ...reports
      .filter((report) => !detailed.includes(report))
      .map(({ path, verdict }) => [path, VERDICT_WORDS[verdict]]),
    ...failures.map(({ path, message }) => [path, message]),
  ];
  const keys = reports.at(0)?.keys.map(({ name, fingerprint }) => `${name} (${fingerprint})`);
  const body = html`<p>${describeScan(results)}</p>
    ${detailed.map(fileSection)} ${rows.length > 0 ? [html`<h2>Other files</h2>`, table(['File', 'Result'], rows)] : []}
    <footer>
      Filigree ${version}${keys ? ` looked for ${keys.join(', ')} at alpha ${reports[0].alpha}` : ''}. A mark shows that
      text was written with a key, by anyone who holds it. No mark says nothing about who wrote a text. The edges of a
      passage are estimates.
    </footer>`;
  return page('Filigree report', STYLE, body);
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
    <h2>${report.path}</h2>
    <p>
      <strong class="${report.verdict}">${VERDICT_WORDS[report.verdict]}.</strong>
      ${explain(report)}${report.deep ? ' This was a Deep Check.' : ''}
    </p>
    ${report.passages.map((passage) => quotation(passage, report))}
    ${table(['Key', 'Scheme', 'Fingerprint', 'Scored', 'Whole-text p'], keys)}
  </section>`;
}

function quotation(passage: LocatedPassage, { format }: LocatedReport): Html {
  const { key, words, unit, quote } = passage;
  const place = `${plural(words, unit)} at ${describePlace(passage, format)}, key "${key}". ${explainPassage(passage)}`;
  const quoted = [html`${quote.before}`, html`<mark>${quote.text}</mark>`, html`${quote.after}`];
  return html`<p class="place">${place}</p>
    <blockquote>${quoted}</blockquote>`;
}
