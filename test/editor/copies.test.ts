import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { DENSE, startChatServer } from '../support/chat-stand-in';
import { expectText, fromExplorer, openWorkbench } from '../support/editor';
import { docxOf } from '../support/files';
import { filigree } from '../support/processes';
import { CLOSING, OPENING, rewrap } from '../support/texts';

const [ESSAY] = DENSE;

test('one review makes the copies, a reader is added later, and a retyped paragraph is traced and signed', async () => {
  const server = await startChatServer();
  const code = await openWorkbench({
    files: {
      'draft.md': `${ESSAY.original}\n\n${CLOSING}\n`,
      'names.csv': 'Name,Desk\r\nBoard,1\r\nLegal,2\r\n',
      'memo.docx': docxOf(ESSAY.original),
      'story.txt': OPENING,
    },
    settings: { 'editor.wordWrap': 'on', 'filigree.chat.url': server.url, 'filigree.chat.model': 'wordsmith' },
  });
  const button = (label) => code.page.locator(`.editor-actions [aria-label^="${label}"]`);
  const typeNames = async (names) => (await code.pick('Type the Names'), code.answer('Readers', names));
  await code.openFile('draft.md');
  await code.run('Filigree: Make Copies for Readers');
  await code.pick('From a File');
  await code.answer('List of Readers', code.path('names.csv'));
  await code.pick('draft-copies');
  await code.pick('Wordings Only');
  await code.notification('would be too little to trace alone').waitFor();
  await expectText(code.editor).toContain('{terrible|dreadful|poor|bad}');
  await button('Reject Changes').click();
  await code.pick('“terrible” → “dreadful”');
  await code.page.locator('.quick-input-widget').getByRole('button', { name: 'OK' }).click();
  await expectText(code.editor).toContain('{terrible|poor|bad}');
  await button('Accept Rewrite').click();
  await code.notification('Made copies for 2 readers').waitFor();
  expect(readFileSync(code.path('draft-copies/copies.json'), 'utf8')).not.toContain('dreadful');

  await code.openFile('draft.md');
  await code.run('Filigree: Make Copies for Readers');
  await typeNames('Press, Sales');
  await code.pick('draft-copies');
  await code.notification('Made copies for 2 more readers').waitFor();
  expect([readdirSync(code.path('draft-copies')).length, server.requests.length]).toEqual([5, 1]);

  const trace = async () => (await code.run('Filigree: Trace a Leak'), code.pick('draft-copies'));
  await code.openFile('story.txt');
  await trace();
  await expectText(code.sidebar.locator('#trace')).toContain('Not from this document');
  const quoted = readFileSync(code.path('draft-copies/Press.md'), 'utf8').split('\n\n').slice(0, 2).join(' ');
  writeFileSync(code.path('story.txt'), `${OPENING}\n\n${rewrap(quoted.replace('bus', 'buss'), 60)}\n`);
  await expectText(code.editor).toContain('buss');
  await trace();
  await expectText(code.sidebar.locator('#trace h1')).toBe('From the copy of Press');
  expect(await code.sidebar.locator('.beside mark.same').count()).toBeGreaterThan(40);
  await code.run('Notifications: Clear All Notifications');
  await code.sidebar.locator('#trace').getByText('Export', { exact: true }).click();
  await code.pick('The Trace as Signed HTML');
  await code.answer('Export Report', code.path('trace.html'));
  await code.notification('Saved the report').getByRole('button', { name: 'Open' }).click();
  const { stdout } = await filigree(['verify', '--public-key', 'trace.html.public.pem', 'trace.html', 'story.txt'], {
    cwd: code.path('.'),
  });
  expect(stdout).toMatch(/^Valid\. Traced to Press/);

  await fromExplorer(code, 'memo.docx', 'Make Copies for Readers');
  await typeNames('Board');
  await code.pick('memo-copies');
  await code.pick('Wordings and a Hidden Message');
  await button('Accept Rewrite').click();
  await code.notification('Made copies for 1 reader in memo-copies').waitFor();
  expect(readdirSync(code.path('memo-copies'))).toEqual(['Board.docx', 'copies.json']);
});
