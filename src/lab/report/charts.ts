import * as Plot from '@observablehq/plot';
import type { Html } from '../../core/export/html';
import type { Row } from '../results';
import { drawChart, PANELS, SERIES_COLOUR, SERIES_DOTS } from './chart';

/** With all the digits that it has, since the ticks of a short axis would round to one label. */
const asTick = (share: number): string => `${Number((100 * share).toPrecision(10))}%`;

const share = (label: string): Plot.ScaleOptions => ({
  label,
  domain: [0, 1],
  ticks: 4,
  tickFormat: asTick,
  grid: true,
  inset: 6,
});
const distinct = (names: readonly string[]): string[] => [...new Set(names)];
const BY_SERIES = { ...PANELS, z: 'series', stroke: SERIES_COLOUR };
const DOTS = { ...PANELS, ...SERIES_DOTS };

/** Power or the false-alarm rate against length, with a line for each entry or for each test. */
export function lengthChart(rows: readonly Row[], measure: 'detected' | 'falseAlarms', by: 'entry' | 'test'): Html {
  const points = rows.flatMap(({ task, temperature, byLength, ...row }) =>
    byLength.map(({ length, ...figures }) => ({
      task,
      temperature,
      series: row[by],
      tokens: length,
      ...figures[measure],
    })),
  );
  const highest = points.reduce((most, { high }) => Math.max(most, high), 0);
  const label = measure === 'detected' ? 'Marked texts detected' : 'Unmarked texts flagged';
  return drawChart({
    title: `${label}, against length`,
    cells: rows,
    series: distinct(rows.map((row) => row[by])),
    panelHeight: measure === 'detected' ? 200 : 130,
    x: { label: 'Tokens', zero: true, ticks: 5, insetRight: 8 },
    y: { ...share(label), ...(measure === 'falseAlarms' && { domain: [0, Math.max(highest, 2 * rows[0].alpha)] }) },
    marks: [
      Plot.areaY(points, {
        ...PANELS,
        x: 'tokens',
        y1: 'low',
        y2: 'high',
        z: 'series',
        fill: SERIES_COLOUR,
        fillOpacity: by === 'entry' ? 0.11 : 0.04,
      }),
      measure === 'falseAlarms' ? Plot.ruleY(rows, { ...PANELS, y: 'alpha', strokeDasharray: '4 3' }) : null,
      Plot.lineY(points, { ...BY_SERIES, x: 'tokens', y: 'value', strokeWidth: 2 }),
      Plot.dot(points, { ...DOTS, x: 'tokens', y: 'value', r: 2.8 }),
    ],
  });
}

/** Infinite sizes stand at the right edge. */
export function sizeChart(rows: readonly Row[], maxTokens: number): Html {
  const isRelative = rows.every(({ relativeQuality }) => relativeQuality);
  const edge = 1.2 * maxTokens;
  const place = (size: number): number => Math.min(size, edge);
  const points = rows.flatMap(({ task, temperature, entry, size, ...row }) => {
    const quality = isRelative ? row.relativeQuality : row.quality;
    return quality
      ? {
          task,
          temperature,
          series: entry,
          size: place(size.value),
          from: place(size.low),
          to: place(size.high),
          ...quality,
        }
      : [];
  });
  const qualities = [...points.flatMap(({ low, high }) => [low, high]), ...(isRelative ? [1] : [])];
  const [lowest, highest] = [Math.min(...qualities), Math.max(...qualities)];
  return drawChart({
    title: 'Size against quality',
    cells: rows,
    series: distinct(rows.map(({ entry }) => entry)),
    x: {
      label: 'Size: median tokens until detected (less is better)',
      domain: [0, edge],
      insetRight: 10,
      ticks: [...new Set([0, 0.25, 0.5, 0.75, 1].map((part) => Math.round(part * maxTokens))), edge],
      tickFormat: (size: number) => (size === edge ? '∞' : String(size)),
    },
    y: {
      label: isRelative ? 'Quality, against unmarked' : 'Quality',
      // A hundredth of a percent must not look like a large difference.
      ...(points.length > 0 && highest - lowest < 0.02 && { domain: [lowest - 0.01, highest + 0.01] }),
      tickFormat: asTick,
      ticks: 4,
      grid: true,
      inset: 8,
    },
    marks: [
      isRelative ? Plot.ruleY([1], { strokeDasharray: '4 3' }) : null,
      Plot.ruleY(points, { ...BY_SERIES, y: 'value', x1: 'from', x2: 'to', strokeOpacity: 0.6 }),
      Plot.ruleX(points, { ...BY_SERIES, x: 'size', y1: 'low', y2: 'high', strokeOpacity: 0.6 }),
      Plot.dot(points, { ...DOTS, x: 'size', y: 'value', r: 4.5 }),
    ],
  });
}

export function attackChart(rows: readonly Row[]): Html {
  const series = distinct(rows.map(({ entry }) => entry));
  const attacks = ['none', ...distinct(rows.flatMap((row) => row.attacks.map(({ attack }) => attack)))];
  // Each entry has a lane within the attack's band, so that equal rates stay visible.
  const points = rows.flatMap(({ task, temperature, entry, ...row }) =>
    [{ attack: 'none', detected: row.detected }, ...row.attacks].map(({ attack, detected }) => ({
      task,
      temperature,
      series: entry,
      lane: attacks.indexOf(attack) + 0.75 * ((series.indexOf(entry) + 0.5) / series.length - 0.5),
      ...detected,
    })),
  );
  return drawChart({
    title: 'Detection under each attack',
    cells: rows,
    series,
    panelHeight: 24 + attacks.length * Math.max(18, 7 * series.length),
    marginLeft: 20 + 6.5 * Math.max(...attacks.map((attack) => attack.length)),
    x: { ...share('Marked texts detected'), ticks: [0, 0.5, 1] },
    y: {
      label: null,
      domain: [attacks.length - 0.5, -0.5],
      ticks: [...attacks.keys()],
      tickSize: 0,
      tickFormat: (at: number) => attacks[at],
    },
    marks: [
      Plot.ruleY(
        attacks.slice(1).map((_, at) => at + 0.5),
        { strokeOpacity: 0.12 },
      ),
      Plot.ruleY(points, { ...BY_SERIES, y: 'lane', x1: 'low', x2: 'high', strokeOpacity: 0.45 }),
      Plot.dot(points, { ...DOTS, x: 'value', y: 'lane', r: 3.2 }),
    ],
  });
}
