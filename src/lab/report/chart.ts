import * as Plot from '@observablehq/plot';
import { parseHTML } from 'linkedom';
import { Html, html } from '../../core/export/html';
import type { Cell } from '../results';

/** Okabe and Ito's colours, which colour-blind readers can tell apart, and some more for long lists. */
const COLOURS = [
  '#009e73',
  '#d55e00',
  '#0072b2',
  '#cc79a7',
  '#e69f00',
  '#56b4e9',
  '#8c6d31',
  '#7f7f7f',
  '#9467bd',
  '#bcbd22',
];
const SYMBOLS = ['circle', 'square', 'triangle', 'diamond', 'star', 'wye', 'cross'] as const;

export interface Chart {
  readonly title: string;
  readonly cells: readonly Cell[];
  /** The names that colours and symbols stand for. */
  readonly series: readonly string[];
  readonly panelHeight?: number;
  readonly marginLeft?: number;
  readonly x: Plot.ScaleOptions;
  readonly y: Plot.ScaleOptions;
  readonly marks: readonly Plot.Markish[];
}

/** Each mark needs these, to fall into the panel of its task and temperature. */
export const PANELS = { fx: 'temperature', fy: 'task' };

/** Unless it is told to use its scales, Plot takes a series named "Green" or "star" for that colour or symbol. */
const seriesOn = (scale: 'color' | 'symbol'): Plot.ChannelValueSpec => ({ value: 'series', scale });
export const SERIES_COLOUR = seriesOn('color');
export const SERIES_DOTS = { fill: SERIES_COLOUR, symbol: seriesOn('symbol') };

const WIDTH = 940;
const PANELS_PER_WIDTH = 4;

/** A panel for each cell, under a legend. It is drawn here, so the page needs no script. */
export function drawChart({ title, cells, series, panelHeight = 200, marginLeft = 68, x, y, marks }: Chart): Html {
  const tasks = [...new Set(cells.map(({ task }) => task))];
  const temperatures = [...new Set(cells.map(({ temperature }) => temperature))].sort((a, b) => a - b);
  const shared = {
    color: { type: 'categorical' as const, domain: series, range: COLOURS },
    symbol: { domain: series, range: SYMBOLS },
  };
  const chart = plot({
    ...shared,
    ariaLabel: title,
    width: Math.max(temperatures.length === 1 ? 640 : WIDTH, (WIDTH * temperatures.length) / PANELS_PER_WIDTH),
    height: 80 + panelHeight * tasks.length,
    marginLeft,
    marginRight: 30 + 7 * Math.min(20, Math.max(...tasks.map((task) => task.length))),
    marginTop: 40,
    marginBottom: 42,
    fx: {
      domain: temperatures,
      label: null,
      axis: 'top',
      padding: 0.09,
      tickFormat: (value: number) => `temperature ${value}`,
    },
    fy: { domain: tasks, label: null, axis: 'right', padding: 24 / panelHeight },
    x: { labelAnchor: 'center', labelArrow: 'none', ...x },
    y: { labelAnchor: 'center', labelArrow: 'none', ...y },
    marks: [Plot.frame({ strokeOpacity: 0.25 }), ...marks],
  });
  const swatch = (name: string): Html =>
    plot({
      ...shared,
      width: 14,
      height: 14,
      margin: 0,
      ariaDescription: name,
      marks: [Plot.dot([{ series: name }], { frameAnchor: 'middle', ...SERIES_DOTS, r: 4.5 })],
    });
  return html`<figure>
    <figcaption>${series.map((name) => html`<span>${swatch(name)} ${name}</span>`)}</figcaption>
    ${chart}
  </figure>`;
}

/** Names become text nodes and attributes of a real document, whose serialiser escapes them. */
function plot(options: Plot.PlotOptions): Html {
  // The project has no DOM types, so the window's are unknown here.
  const { document } = parseHTML('<html></html>') as unknown as { document: never };
  const { outerHTML } = Plot.plot({ ...options, document, style: { fontSize: '12px' } }) as { outerHTML: string };
  return new Html(outerHTML);
}
