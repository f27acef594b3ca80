import type { ChartView, Legend, MapSpan } from '../src/extension/sidebar/protocol';
import { acting, heading, note } from './controls';
import { type Child, element, svg } from './dom';

/** The list of passages offers the same to keyboards and screen readers. */
export function drawMap(spans: readonly MapSpan[]): Child[] {
  const marks = spans.map(({ from, to, label, intent }) =>
    acting(element('span', { title: label, style: `left: ${100 * from}%; width: ${100 * (to - from)}%` }), intent),
  );
  return [heading('Document map'), element('div', { class: 'map', 'aria-hidden': 'true' }, ...marks), axis()];
}

export function drawChart({ heights, spans, description, shading, legends }: ChartView): Child[] {
  const points = heights
    .map((height, index) => `${(100 * (index + 0.5)) / heights.length},${100 - 96 * height}`)
    .join(' ');
  const curve = (kind: string): SVGElement =>
    svg('g', { class: kind }, svg('polygon', { points: `0,100 ${points} 100,100` }), svg('polyline', { points }));
  const windows = spans.map(({ from, to }) =>
    svg('rect', { x: 100 * from, width: Math.max(0.8, 100 * (to - from)), height: 100 }),
  );
  const chart = svg(
    'svg',
    { class: 'chart', viewBox: '0 0 100 100', preserveAspectRatio: 'none', role: 'img', 'aria-label': description },
    svg('clipPath', { id: 'inside-passages' }, ...windows),
    curve('unmarked'),
    curve('marked'),
  );
  const toggle = element('vscode-checkbox', { checked: shading ? '' : undefined }, 'Shade words by evidence');
  // The space bar changes a checkbox without clicking it.
  toggle.addEventListener('keypress', (event) => event.key === ' ' && toggle.click());
  return [
    heading('Evidence along the text'),
    chart,
    axis(),
    acting(toggle, { kind: 'command', name: 'toggleWordEvidence' }),
    ...(shading ? legends.flatMap(drawLegend) : []),
  ];
}

function drawLegend({ swatches, note: text }: Legend): Child[] {
  const samples = swatches.map(({ shade, label }) => element('span', { class: `swatch ${shade}` }, label));
  return [element('p', { class: 'legend' }, ...samples), note(text)];
}

function axis(): HTMLElement {
  return element(
    'div',
    { class: 'axis', 'aria-hidden': 'true' },
    element('span', {}, 'start'),
    element('span', {}, 'end'),
  );
}
