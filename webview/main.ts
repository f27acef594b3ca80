import type { SidebarView, ToPage } from '../src/extension/sidebar/protocol';
import { drawChart, drawMap } from './charts';
import { post } from './controls';
import { type Child, element } from './dom';
import { drawHeadline, drawKeys, drawMessages, drawModel, drawPassages, drawScan } from './sections';
import { registerComponents } from './toolkit';

registerComponents();

const main = document.querySelector('main') as HTMLElement;
// Only the verdict is announced, since its figures change with every word typed.
const announcement = main.appendChild(element('p', { class: 'announcement', role: 'status' }));

/** A section is redrawn only when its data changed, and keeps its focus and its open details. */
function section<K extends keyof SidebarView>(
  name: K,
  draw: (data: NonNullable<SidebarView[K]>) => Child[],
): (view: SidebarView) => void {
  const container = main.appendChild(element('section', { id: name }));
  let drawn: string | undefined;
  return ({ [name]: data }) => {
    if (JSON.stringify(data) === drawn) return;
    drawn = JSON.stringify(data);
    const focused = container.contains(document.activeElement) && document.hasFocus();
    const intent = (document.activeElement as HTMLElement | null)?.dataset.intent;
    const opened = [...container.querySelectorAll<HTMLElement>('details[open]')].map(({ dataset }) => dataset.name);
    container.replaceChildren(...(data === undefined ? [] : [element('div', {}, ...draw(data))]));
    for (const details of container.querySelectorAll('details')) details.open = opened.includes(details.dataset.name);
    if (!focused) return;
    const controls = [...container.querySelectorAll<HTMLElement>('[data-intent]')];
    // A toolkit control can take the focus only once it has rendered.
    requestAnimationFrame(() =>
      (controls.find((control) => control.dataset.intent === intent) ?? controls.at(0))?.focus(),
    );
  };
}

const sections = [
  section('headline', drawHeadline),
  section('messages', drawMessages),
  section('scan', drawScan),
  section('map', drawMap),
  section('passages', drawPassages),
  section('chart', drawChart),
  section('keys', drawKeys),
  section('model', drawModel),
];

window.addEventListener('message', ({ data: { view } }: MessageEvent<ToPage>) => {
  for (const update of sections) update(view);
  if (announcement.textContent !== view.headline.title) announcement.textContent = view.headline.title;
});
post({ type: 'ready' });
