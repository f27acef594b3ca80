import { plural } from '../../core/detection/wording';
import { type Content, type Html, html, table } from '../../core/export/html';
import { mean } from '../../core/stats/sum';
import { groupBy } from '../group-by';
import type { Estimate } from '../metrics/intervals';
import type { LabResults, Row } from '../results';
import { asDecimal, asPercent, asSize, describeCell, type Format, formatInterval, NOT_MEASURED } from './figures';

function figure(estimate: Estimate | undefined, format: Format): Content {
  return estimate
    ? html`<span class="figure">${format(estimate.value)} <small>${formatInterval(estimate, format)}</small></span>`
    : NOT_MEASURED;
}

/** A test's p-values are in doubt if even the low end of the interval is above its alpha. */
function falseAlarmsOf({ falseAlarms, alpha }: Row): Content {
  return [
    figure(falseAlarms, asPercent),
    falseAlarms.low > alpha ? html` <strong>over ${asPercent(alpha)}</strong>` : '',
  ];
}

export function summaryTables({ baselines }: LabResults, rows: readonly Row[]): Html[] {
  return [...groupBy(rows, describeCell)].map(([cell, group]) => {
    const unmarked = baselines
      .filter((baseline) => describeCell(baseline) === cell)
      .map(({ perplexity, repetition }) => [
        html`<em>unmarked</em>`,
        '',
        '',
        '',
        '',
        figure(perplexity, asDecimal),
        figure(repetition, asPercent),
        '',
      ]);
    const marked = group.map((row) => [
      row.entry,
      figure(row.detected, asPercent),
      figure(row.size, asSize),
      falseAlarmsOf(row),
      figure(row.relativeQuality ?? row.quality, asPercent),
      figure(row.perplexity, asDecimal),
      figure(row.repetition, asPercent),
      figure(row.tamperResistance, asDecimal),
    ]);
    const headings = [
      'Entry',
      'Detected',
      'Size',
      'False alarms',
      'Quality',
      'Perplexity',
      'Repetition',
      'Tamper resistance',
    ];
    return html`<h3>${cell}: ${plural(group[0].texts, 'text')} each</h3>
      ${table(headings, [...marked, ...unmarked])}`;
  });
}

export function testTable(rows: readonly Row[]): Html {
  return table(
    ['Texts', 'Test', 'Detected', 'Size', 'False alarms'],
    rows.map((row) => [
      describeCell(row),
      row.test,
      figure(row.detected, asPercent),
      figure(row.size, asSize),
      falseAlarmsOf(row),
    ]),
  );
}

/** What each attack does to the texts, over all entries. An attack that changes nothing proves nothing. */
export function attackTable(rows: readonly Row[]): Html {
  const results = rows.flatMap(({ task, attacks }) => attacks.map((attack) => ({ task, ...attack })));
  const meanOf = (values: readonly (number | undefined)[]): string => {
    const known = values.filter((value) => value !== undefined);
    return known.length > 0 ? asPercent(mean(known)) : NOT_MEASURED;
  };
  return table(
    ['Attack', 'Task', 'Texts changed', 'Quality left'],
    [...groupBy(results, ({ attack, task }) => `${attack} ${task}`).values()].map((group) => [
      group[0].attack,
      group[0].task,
      meanOf(group.map(({ changed }) => changed)),
      meanOf(group.map(({ relativeQuality }) => relativeQuality)),
    ]),
  );
}

export function bestTable({ best, rows }: LabResults): Html {
  return table(
    ['Texts', 'Among', 'Goal', 'Best', 'Size', 'Tamper resistance', 'False alarms'],
    best.map(({ axis, values, objective, qualityLoss, robustnessLoss = 1, row: index, ...cell }) => {
      const among = axis.flatMap((field, at) =>
        values[at] === null ? [] : `${field} ${JSON.stringify(values[at]).replaceAll('"', '')}`,
      );
      const limits = `quality loss ≤ ${asPercent(qualityLoss)}${robustnessLoss < 1 ? `, robustness loss ≤ ${asPercent(robustnessLoss)}` : ''}`;
      const row = index === undefined ? undefined : rows[index];
      return [
        describeCell(cell),
        among.join(', ') || 'the rest',
        `${objective}, with ${limits}`,
        ...(row
          ? [
              `${row.entry} (${row.test})`,
              figure(row.size, asSize),
              figure(row.tamperResistance, asDecimal),
              falseAlarmsOf(row),
            ]
          : ['none', '', '', '']),
      ];
    }),
  );
}
