import type {
  DetailsView,
  Figures,
  Headline,
  KeyRow,
  Listing,
  ModelView,
  NotedListing,
  Notice,
  Task,
  TraceView,
} from '../src/extension/sidebar/protocol';
import { acting, buttons, heading, list, note, tint } from './controls';
import { type Child, element } from './dom';

export function drawHeadline({ tone, colour, subject, tag, title, details, caveats = [], actions }: Headline): Child[] {
  return [
    element(
      'div',
      { class: `card ${tone}`, style: tint(colour) },
      subject !== undefined &&
        element(
          'p',
          { class: 'line' },
          element('span', { class: 'subject' }, subject),
          tag && element('span', { class: 'tag' }, tag),
        ),
      element('div', { class: 'line' }, element('h1', {}, title), tone === 'busy' && spinner()),
      ...details.map((detail) => element('p', {}, detail)),
      ...caveats.map(note),
      buttons(actions, actions.length > 1),
    ),
  ];
}

export function drawTrace({ headline, comparison }: TraceView): Child[] {
  if (!comparison) return drawHeadline(headline);
  const titles = comparison.titles.map((title) => element('th', { scope: 'col' }, title));
  const rows = comparison.rows.map(({ leak, copy }) =>
    element(
      'tr',
      {},
      ...[leak, copy].map((pieces) =>
        element(
          'td',
          { dir: 'auto' },
          ...pieces.map(({ text, tells }) => (tells ? element('mark', { class: tells }, text) : text)),
        ),
      ),
    ),
  );
  return [
    ...drawHeadline(headline),
    element('table', { class: 'beside' }, element('tr', {}, ...titles), ...rows),
    note(comparison.note),
  ];
}

export function drawNotices(notices: readonly Notice[]): Child[] {
  return notices.map(({ text, action }) =>
    element('div', { class: 'card warning' }, element('p', {}, text), buttons([action], false)),
  );
}

export function drawPassages(passages: Listing): Child[] {
  return [heading('Passages', passages.count), ...list(passages)];
}

export function drawNoted(title: string, listing: NotedListing): Child[] {
  return [heading(title, listing.count), ...list(listing), note(listing.note), buttons(listing.actions, false)];
}

export function drawTasks(tasks: readonly Task[]): Child[] {
  const rows = tasks.flatMap(({ name, actions }) => [
    element('dt', { class: 'name' }, name),
    element(
      'dd',
      {},
      ...actions.map(({ label, intent }) =>
        acting(element('button', { class: 'link', 'aria-label': `${name}: ${label}` }, label), intent),
      ),
    ),
  ]);
  return [element('dl', { class: 'tasks' }, ...rows)];
}

export function drawKeys(keys: readonly KeyRow[]): Child[] {
  const rows = keys.map(({ colour, name, use, warning, intent }) => {
    const row = element(
      'button',
      { class: 'key', style: tint(colour), title: 'Export, rename, delete, or use for writing' },
      element('span', { class: colour ? 'dot' : 'dot hollow' }),
      element('span', { class: 'name' }, name),
      element('span', { class: 'note' }, use),
      warning && element('span', { class: 'caution' }, warning),
    );
    return element('li', {}, acting(row, intent));
  });
  return [heading('Keys', keys.length), element('ul', {}, ...rows)];
}

export function drawDetails({ groups }: DetailsView): Child[] {
  const parts = groups.flatMap(({ title, figures, note: text, native = [] }) => [
    element('h3', {}, title),
    drawFigures(figures),
    note(text),
    native.length > 0 &&
      element(
        'details',
        { 'data-name': `native ${title}` },
        element('summary', {}, 'What its own detector would say'),
        drawFigures(native),
        note('These figures are not corrected, and do not decide the verdict.'),
      ),
  ]);
  return [
    element('details', { 'data-name': 'all' }, element('summary', { class: 'fold' }, 'Technical details'), ...parts),
  ];
}

function drawFigures(figures: Figures): HTMLElement {
  return element('dl', {}, ...figures.flatMap(([name, value]) => [element('dt', {}, name), element('dd', {}, value)]));
}

export function drawModel({ name, status, isBusy, change, actions }: ModelView): Child[] {
  const link = element(
    'button',
    { class: 'link', title: `${name}: ${change.label}`, 'aria-label': `${name}: ${change.label}` },
    name,
  );
  return [
    buttons(actions, !isBusy),
    element(
      'p',
      { class: 'status' },
      acting(link, change.intent),
      isBusy && spinner(),
      element('span', { class: 'note' }, status),
    ),
  ];
}

function spinner(): HTMLElement {
  return element('vscode-progress-ring', { 'aria-label': 'Working' });
}
