import type { Headline, KeyRow, Listing, MessagesView, ModelView, ScanView } from '../src/extension/sidebar/protocol';
import { buttons, heading, line, list, note } from './controls';
import { type Child, element } from './dom';

export function drawHeadline({ tone, subject, title, details, figure, actions }: Headline): Child[] {
  return [
    element(
      'div',
      { class: `card ${tone}` },
      subject !== undefined && element('p', { class: 'subject' }, subject),
      element(
        'div',
        { class: 'line' },
        element('h1', {}, title),
        tone === 'busy' && spinner(),
        figure !== undefined && element('span', { class: 'figure' }, figure),
      ),
      ...details.map((detail) => element('p', {}, detail)),
      buttons(actions, actions.length > 1),
    ),
  ];
}

export function drawPassages(passages: Listing): Child[] {
  return [heading('Passages', passages.count), ...list(passages)];
}

export function drawMessages(messages: MessagesView): Child[] {
  return [
    heading('Hidden messages', messages.count),
    ...list(messages),
    note(messages.note),
    buttons(messages.actions, false),
  ];
}

export function drawScan(scan: ScanView): Child[] {
  const { summary, progress, failures, actions, count } = scan;
  const failureList = element('ul', {}, ...failures.map((failure) => element('li', {}, note(failure))));
  return [
    heading('Scan', count),
    progress !== undefined && line(progress, spinner()),
    note(summary),
    buttons(actions, false),
    ...list(scan),
    failures.length > 0 &&
      element('details', {}, element('summary', {}, 'Files that could not be checked'), failureList),
  ];
}

export function drawKeys(keys: readonly KeyRow[]): Child[] {
  const rows = keys.map((key) =>
    element(
      'li',
      { class: 'key' },
      line(key.name, key.tag && element('vscode-tag', {}, key.tag)),
      note(key.result),
      note(key.note),
      note(key.settings),
      key.figures.length > 0 && drawFigures(key),
    ),
  );
  return [heading('Keys tried', keys.length), element('ul', {}, ...rows)];
}

function drawFigures({ name, figures }: KeyRow): HTMLElement {
  const rows = figures.flatMap(([figure, value]) => [element('dt', {}, figure), element('dd', {}, value)]);
  return element(
    'details',
    { 'data-name': name },
    element('summary', {}, 'What its own detector would say'),
    element('dl', {}, ...rows),
    note('These figures are not corrected, and do not decide the verdict.'),
  );
}

export function drawModel({ name, device, note: text, actions }: ModelView): Child[] {
  return [
    heading('Model'),
    line(name, device && element('vscode-tag', {}, device)),
    note(text),
    buttons(actions, false),
  ];
}

function spinner(): HTMLElement {
  return element('vscode-progress-ring', { 'aria-label': 'Working' });
}
