import { type Html, html, page, table } from './html';
import { madeOn, REPORT_STYLE } from './html-report';
import type { Statement } from './signed-result';
import { explainTrace, type Piece, TELLING_WORDS, type Trace, type TraceReport, traceTitle } from './trace-result';

const STYLE = `${REPORT_STYLE}
  table { table-layout: fixed; }
  td, td + td { overflow-wrap: anywhere; unicode-bidi: plaintext; }`;

/** It names no reader but those who are traced. */
export function toTraceReport(trace: TraceReport, version: string, date: Date = new Date()): string {
  const cell = (pieces: readonly Piece[]): Html[] =>
    pieces.map(({ text, tells }) =>
      tells ? html`<mark class="${tells === 'same' ? '' : 'edge'}">${text}</mark>` : html`${text}`,
    );
  const comparisons = trace.comparisons.map(({ reader, rows }) =>
    rows.length === 0
      ? []
      : [
          table(
            ['The leak', `The copy of ${reader}`],
            rows.map(({ leak, copy }) => [cell(leak), cell(copy)]),
          ),
          html`<p class="place">${TELLING_WORDS}</p>`,
        ],
  );
  const body = html`${madeOn(version, date)}
    <h2 class="${trace.verdict === 'traced' ? 'marked' : ''}">${traceTitle(trace)}</h2>
    ${explainTrace(trace).map((sentence) => html`<p>${sentence}</p>`)} ${comparisons}
    <footer>
      ${trace.path} (<code>SHA-256 ${trace.sha256}</code>) was held against the copies of ${trace.document}, made with
      the key ${trace.fingerprint}, at alpha ${trace.alpha}.
    </footer>`;
  return page('Filigree report', STYLE, body);
}

export function statementOfTrace({ sha256, verdict, alpha, fingerprint, readers, unread }: Trace): Statement {
  const names = readers.map(({ name }) => name);
  return {
    sha256,
    verdict,
    technique: 'copies-1',
    alpha,
    fingerprint,
    readers: names,
    ...(unread && { partial: true }),
  };
}
