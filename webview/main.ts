import type { SidebarView, ToPage } from '../src/extension/sidebar/protocol';
import { drawChart } from './charts';
import { post } from './controls';
import { type Child, element } from './dom';
import {
  drawDetails,
  drawHeadline,
  drawKeys,
  drawModel,
  drawNoted,
  drawNotices,
  drawPassages,
  drawTasks,
  drawTrace,
} from './sections';
import { registerComponents } from './toolkit';

registerComponents();

const main = document.querySelector('main') as HTMLElement;
// Only the verdict is announced, since its figures change with every word typed.
const announcement = main.appendChild(element('p', { class: 'announcement', role: 'status' }));

/** A section is redrawn only when its data changed, and keeps its focus and its open details. */
function section<K extends keyof SidebarView>(
  name: K,
  draw: (data: NonNullable<SidebarView[K]>) => Child[],
  parent: HTMLElement = main,
): (view: SidebarView) => void {
  const container = parent.appendChild(element('section', { id: name }));
  let drawn: string | undefined;
  const opened = new Map<string | undefined, boolean>();
  return ({ [name]: data }) => {
    if (JSON.stringify(data) === drawn) return;
    drawn = JSON.stringify(data);
    const focused = container.contains(document.activeElement) && document.hasFocus();
    const intent = (document.activeElement as HTMLElement | null)?.dataset.intent;
    for (const details of container.querySelectorAll('details')) opened.set(details.dataset.name, details.open);
    container.replaceChildren(...(data === undefined ? [] : [element('div', {}, ...draw(data))]));
    for (const details of container.querySelectorAll('details'))
      details.open = opened.get(details.dataset.name) ?? false;
    if (!focused) return;
    const controls = [...container.querySelectorAll<HTMLElement>('[data-intent]')];
    // A toolkit control can take the focus only once it has rendered.
    requestAnimationFrame(() =>
      (controls.find((control) => control.dataset.intent === intent) ?? controls.at(0))?.focus(),
    );
  };
}

const sections = [
  section('trace', drawTrace),
  section('headline', drawHeadline),
  section('notices', drawNotices),
  section('messages', (messages) => drawNoted('Hidden messages', messages)),
  section('chart', drawChart),
  section('passages', drawPassages),
  section('matches', (matches) => drawNoted('In the record', matches)),
  section('tasks', drawTasks),
  section('keys', drawKeys),
  section('details', drawDetails),
  section('model', drawModel, document.querySelector('footer') as HTMLElement),
];
let shownSubject: string | undefined;

window.addEventListener('message', ({ data: { view } }: MessageEvent<ToPage>) => {
  for (const update of sections) update(view);
  const subject = JSON.stringify([view.uri, view.trace?.headline]);
  if (subject !== shownSubject) main.scrollTo(0, 0);
  shownSubject = subject;
  const verdict = view.trace?.headline.title ?? view.headline.tag ?? view.headline.title;
  if (announcement.textContent !== verdict) announcement.textContent = verdict;
});
post({ type: 'ready' });
