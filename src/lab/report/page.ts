import { formatP } from '../../core/detection/wording';
import { type Content, type Html, html, page } from '../../core/export/html';
import { groupBy } from '../group-by';
import { OWN_TEST } from '../metrics/tests';
import type { LabResults, Row, Sample } from '../results';
import { attackChart, lengthChart, sizeChart } from './charts';
import { describeCell, QUALITY_WORDS } from './figures';
import { attackTable, bestTable, summaryTables, testTable } from './tables';

const STYLE = `
  :root { color-scheme: light dark; background: var(--vscode-editor-background, Canvas); }
  body { font: 15px/1.55 system-ui, sans-serif; max-width: 60rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word; }
  h2 { font-size: 1.25rem; margin: 2.6rem 0 0.3rem; }
  h3 { font-size: 1rem; margin: 1.4rem 0 0; }
  small, th, footer, .note { opacity: 0.75; }
  figure { margin: 1rem 0; }
  figcaption { display: flex; flex-wrap: wrap; gap: 0.1rem 1.2rem; font-size: 0.9rem; }
  figcaption span { display: flex; align-items: center; gap: 0.3rem; }
  table { border-collapse: collapse; width: 100%; margin: 0.4rem 0 1rem; font-size: 0.9rem; font-variant-numeric: tabular-nums; }
  th, td { text-align: left; font-weight: normal; padding: 0.2rem 0.8rem 0.2rem 0; border-bottom: 1px solid #8884; }
  .figure { white-space: nowrap; }
  .warnings { border-left: 3px solid #e69f00; padding-left: 1.8rem; }
  summary { cursor: pointer; margin: 0.5rem 0; }
  pre { font: 13px/1.6 ui-monospace, monospace; white-space: pre-wrap; margin: 0.3rem 0; padding-left: 1rem; border-left: 3px solid #8886; unicode-bidi: isolate; }
  .weak { background: #e69f0026; } .medium { background: #e69f0059; } .strong { background: #e69f0099; }
  .green { background: #1a9e3f38; } .red { background: #ff3b4a38; text-decoration: underline dotted; }
  footer { margin-top: 2.5rem; font-size: 0.9rem; }`;

export function toLabPage(results: LabResults): string {
  const { model, judge, seed, sampling, qualityMetric, warnings, baselines, version } = results;
  const rows = results.rows.filter(({ test }) => test === OWN_TEST);
  const alphas = [...new Set(rows.map(({ alpha }) => alpha))].join(' or ');
  const attacked = rows.filter(({ attacks }) => attacks.length > 0);
  const when = (holds: boolean, content: () => Content): Content => (holds ? content() : '');
  const body = html`<p>
      Written by ${model}, up to ${sampling.maxTokens} tokens, top-k ${sampling.topK || 'off'}, top-p ${sampling.topP},
      seed ${seed}. A text counts as detected when its scheme's own test gives p ≤ ${alphas}. Bands, bars and small
      figures are 95% confidence intervals.
    </p>
    ${when(
      warnings.length > 0,
      () =>
        html`<ul class="warnings">
          ${warnings.map((warning) => html`<li>${warning}</li>`)}
        </ul>`,
    )}
    <h2>Power against length</h2>
    <p class="note">Each text is cut to each length. One that ended sooner counts whole.</p>
    ${lengthChart(rows, 'detected', 'entry')}
    <h2>Size against quality</h2>
    <p class="note">
      Size is the length from which on a text stays detected. It is ∞ when half the texts or more are missed. Quality is
      ${QUALITY_WORDS[qualityMetric]}${judge === undefined ? '' : ` (${judge})`}${baselines.length > 0 ? ', as a share of that of unmarked text' : ''}.
    </p>
    ${sizeChart(rows, sampling.maxTokens)} ${summaryTables(results, rows)}
    ${when(
      attacked.length > 0,
      () =>
        html`<h2>Detection under each attack</h2>
          ${attackChart(attacked)}
          <details>
            <summary>What each attack does to the texts</summary>
            ${attackTable(attacked)}
          </details>`,
    )}
    <h2>False alarms against length</h2>
    <p class="note">
      The same keys on ${baselines.length > 0 ? 'unmarked texts' : 'human text'}. A true test's band reaches down to the
      dashed line.
    </p>
    ${lengthChart(rows, 'falseAlarms', 'entry')}
    <h2>Tests compared</h2>
    <p class="note">The editor uses "scan", which also looks for passages and must try what a key leaves open.</p>
    ${[...groupBy(results.rows, ({ entry }) => entry)].map(([entry, own]) => testSection(entry, own))}
    ${when(
      results.best.length > 0,
      () =>
        html`<h2>Best settings</h2>
          <details>
            <summary>The winners under each allowed loss</summary>
            ${bestTable(results)}
          </details>`,
    )}
    <h2>Sample texts</h2>
    <p class="note">
      The first text of each entry. Darker words are <span class="weak">weak</span>,
      <span class="medium">medium</span> and <span class="strong">strong</span> evidence. A green list's tokens are
      <span class="green">green</span> or <span class="red">red</span>.
    </p>
    ${[...groupBy(results.samples, describeCell)].map(
      ([cell, samples], at) =>
        html`<details ${at === 0 ? 'open' : ''}>
          <summary>${cell}</summary>
          <pre class="note">${samples[0].prompt}</pre>
          ${samples.map(sampleSection)}
        </details>`,
    )}
    <footer>Filigree ${version}. The data is beside this page, as JSON and CSV.</footer>`;
  return page('Watermarks compared', STYLE, body);
}

function testSection(entry: string, rows: readonly Row[]): Html {
  return html`<details>
    <summary>${entry}</summary>
    ${lengthChart(rows, 'detected', 'test')} ${lengthChart(rows, 'falseAlarms', 'test')} ${testTable(rows)}
  </details>`;
}

function sampleSection({ entry, text, log10P, shades }: Sample): Html {
  const pieces = shades.map(({ start, end, shade }, at) => [
    text.slice(shades[at - 1]?.end ?? 0, start),
    html`<span class="${shade}">${text.slice(start, end)}</span>`,
  ]);
  return html`<h3>${entry} <small>p = ${formatP(log10P)}</small></h3>
    <pre>${[pieces, text.slice(shades.at(-1)?.end ?? 0)]}</pre>`;
}
