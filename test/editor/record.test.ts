import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { expectText, oneLine, openWorkbench, paste, sampling, saved } from '../support/editor';
import { execute, MODEL } from '../support/processes';
import { AGENTS_CODE, PERSONS_CODE } from '../support/record';
import { CLOSING, unmarkedText } from '../support/texts';

test("a hook records an agent's edit, and its lines light up with no reload", async () => {
  const settings = {
    'editor.wordWrap': 'on',
    'filigree.model.source': MODEL,
    // A text under 12 words is not recorded.
    ...sampling(60),
  };
  const files = { 'app.py': PERSONS_CODE, 'notes.txt': CLOSING, 'long.txt': `\n\n${unmarkedText(40_000, 1)}` };
  const code = await openWorkbench({ files, settings });
  const recording = code.page.locator('[id="filigree.filigree.filigree.recording"]');
  const lit = () => expect.poll(() => code.highlighted('matchBackground'));
  await code.openFile('app.py');
  await expectText(code.statusBar).toContain('No key');
  expect(await recording.count()).toBe(0);
  await code.run('Filigree: Record What Tools Write…');
  await code.pick('Turn On for This Workspace');
  await code.notification('Recording is on').getByRole('button', { name: 'Connect an Agent' }).click();
  await code.pick('Claude Code');
  const dialog = code.page.locator('.monaco-dialog-box');
  await expectText(dialog).toContain('PostToolUse');
  await dialog.getByRole('button', { name: 'Connect' }).click();
  await code.notification('Connected Claude Code').waitFor();

  const content = `${PERSONS_CODE}\n${AGENTS_CODE}\n`;
  writeFileSync(code.path('app.py'), content);
  await expectText(code.editor).toContain('last_error');
  const { hooks } = JSON.parse(readFileSync(join(code.home, '.claude', 'settings.json'), 'utf8'));
  const [tool_input, tool_response] = [
    { file_path: code.path('app.py'), content },
    { type: 'update', originalFile: PERSONS_CODE },
  ];
  const input = JSON.stringify({ hook_event_name: 'PostToolUse', tool_name: 'Write', tool_input, tool_response });
  await execute('sh', ['-c', hooks.PostToolUse[0].hooks[0].command], {
    input,
    env: { FILIGREE_HOME: join(code.home, '.filigree') },
  });
  await lit().toBe(oneLine(AGENTS_CODE));
  await code.run('Notifications: Clear All Notifications');
  await code.statusBar.click();
  await expectText(code.sidebar.locator('#matches')).toContain('Of 13 lines, "Claude Code" wrote 61%.');
  await code.editor.getByText('OSError').hover();
  await expectText(code.page.locator('.monaco-hover')).toContain('The same words were recorded from Claude Code on');

  // In a long document the record is searched only in a pause, and matches follow the edits until then.
  await code.openFile('long.txt');
  await expectText(code.sidebar.locator('#headline')).toContain('long.txt No mark found');
  await paste(code, AGENTS_CODE);
  await lit().toBe(oneLine(AGENTS_CODE));
  await code.page.keyboard.press('ControlOrMeta+Home');
  await code.page.keyboard.type('Typed above\n', { delay: 100 });
  expect(await code.highlighted('matchBackground')).toContain('except OSError');
  await lit().toBe(oneLine(AGENTS_CODE));
  await code.run('View: Revert and Close Editor');

  await code.openFile('notes.txt');
  await code.page.keyboard.press('ControlOrMeta+A');
  await code.run('Filigree: Record Selection');
  await code.answer('Record Selection', 'A chat');
  await lit().toBe(oneLine(CLOSING));
  await code.page.keyboard.press('ControlOrMeta+End');
  await code.run('Filigree: Continue Writing');
  await expectText(code.sidebar.locator('#matches')).toContain('Filigree ·');
  await saved(code, 'notes.txt');
  await code.run('Filigree: Scan Workspace');
  await expectText(code.page.locator('.pane-body .message')).toContain('2 files with recorded text');

  await recording.click();
  await code.pick('List or Drop Entries');
  await code.pick('All from A chat');
  await dialog.getByRole('button', { name: 'Drop' }).click();
  await lit().not.toContain(oneLine(CLOSING).slice(0, 40));
  await recording.click();
  await code.pick('Turn Off for This Workspace');
  await expect.poll(() => recording.count()).toBe(0);
});
