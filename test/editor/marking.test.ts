// Mark Text, drafts by a chat model, the tools for agents, and strong writing.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { strToU8, zipSync } from 'fflate';
import { expect, test } from 'vitest';
import { installVsix } from '../../scripts/lib/browser-vscode';
import { detect } from '../../src/core/detection/detect';
import { formatKeyFile } from '../../src/core/keys/key-file';
import { DENSE, startChatServer, wordingsFor } from '../support/chat-stand-in';
import { expectText, importWritingKey, saved, useWorkbench } from '../support/editor';
import { docxOf, reportOn } from '../support/files';
import { MODEL } from '../support/processes';
import { keyFor } from '../support/texts';

const key = keyFor('marking');
const [ESSAY, NEWS] = DENSE;

/** Another extension, as Copilot is: it provides a chat model, which the server in the file `address` answers for, and it calls tools. */
function chatExtension() {
  const manifest = {
    name: 'chat',
    publisher: 'test',
    version: '1.0.0',
    engines: { vscode: '^1.104.0' },
    main: 'main.js',
    activationEvents: ['onStartupFinished'],
    contributes: {
      languageModelChatProviders: [{ vendor: 'stand-in', displayName: 'Stand-in' }],
      commands: [{ command: 'chat.callTools', title: 'Call the Tools' }],
    },
  };
  const main = `const vscode = require('vscode');
    const inWorkspace = (name) => vscode.workspace.workspaceFolders[0].uri.fsPath + '/' + name;
    exports.activate = () => {
      vscode.lm.registerLanguageModelChatProvider('stand-in', {
        provideLanguageModelChatInformation: () => [
          { id: 'w', name: 'Wordsmith', family: 'w', version: '1', maxInputTokens: 9000, maxOutputTokens: 9000, capabilities: {} },
        ],
        async provideLanguageModelChatResponse(model, [message], options, progress) {
          const body = JSON.stringify({ messages: [{ content: message.content[0].value }] });
          const { choices } = await (await fetch(require('fs').readFileSync(inWorkspace('address')) + '/chat/completions', { method: 'POST', body })).json();
          progress.report(new vscode.LanguageModelTextPart(choices[0].message.content));
        },
        provideTokenCount: async () => 1,
      });
      vscode.commands.registerCommand('chat.callTools', async () => {
        const call = async (name, input) => JSON.parse((await vscode.lm.invokeTool(name, { input })).content[0].value);
        const marked = await call('filigree_mark_text', { choices: ${JSON.stringify(NEWS.choices)} });
        const checked = await call('filigree_check_text', { text: marked.text });
        const path = inWorkspace('tools.json');
        require('fs').writeFileSync(path + '.part', JSON.stringify({ marked, checked }));
        require('fs').renameSync(path + '.part', path);
      });
    };`;
  return zipSync({ 'extension/package.json': strToU8(JSON.stringify(manifest)), 'extension/main.js': strToU8(main) });
}

let code;
useWorkbench(
  {
    files: { 'key.json': formatKeyFile(key) },
    afterInstall(profile) {
      writeFileSync(join(profile.folder, 'chat.vsix'), chatExtension());
      installVsix(profile, join(profile.folder, 'chat.vsix'));
    },
  },
  (opened) => importWritingKey((code = opened), 'key.json'),
);

async function open(files, settings = {}) {
  for (const [name, contents] of Object.entries(files)) writeFileSync(code.path(name), contents);
  await code.configure(settings);
  await code.openFile(Object.keys(files)[0]);
}

const button = (code, label) => code.page.locator(`.editor-actions [aria-label^="${label}"]`);
const dialog = (code, text) => code.page.locator('.monaco-dialog-box', { hasText: text });
const diffTab = (code, title) => code.page.locator('.tab', { hasText: `Mark Text: ${title}` });

/** A window numbers its proposals, and the click must give the next one. */
async function clickForNewProposal(control) {
  const side = (part) => code.editor.locator(`.modified-in-monaco-diff-editor[data-uri*="${part}/rewritten"]`);
  const [, shown] = /(\d+)\/rewritten/.exec(await side('').getAttribute('data-uri'));
  await control.click();
  await side(`/${Number(shown) + 1}`).waitFor();
}

test("with a model of VS Code's, Mark Text asks first, shows a diff, and chooses again around a rejected change", async () => {
  const server = await startChatServer();
  await open({ 'essay.md': `${ESSAY.original}\n`, address: server.url });
  await code.run('Filigree: Mark Text');
  await code.pick('Wordsmith');
  await dialog(code, 'Send your text to Wordsmith?').waitFor();
  await dialog(code, 'Send your text').getByRole('button', { name: 'Cancel' }).click();
  expect(server.requests).toEqual([]);

  await code.run('Filigree: Mark Text');
  await dialog(code, 'Send your text').getByRole('button', { name: 'Send' }).click();
  await diffTab(code, 'marked').waitFor();
  await code.notification(/The text is marked, with \d+ changes/).waitFor();
  expect(server.requests).toHaveLength(1);
  expect(JSON.stringify(server.requests)).not.toContain(key.params.secret);

  await button(code, 'Reject Changes').click();
  const row = code.page.locator('.quick-input-list .monaco-list-row', { hasText: '→' }).first();
  const [, from, to] = /“(.*?)” → “(.*?)”/.exec(await row.innerText());
  await row.click();
  await clickForNewProposal(code.page.locator('.quick-input-widget').getByRole('button', { name: 'OK' }));
  await button(code, 'Accept Rewrite').click();
  await diffTab(code, 'marked').waitFor({ state: 'detached' });

  const text = await saved(code, 'essay.md');
  const start = ESSAY.original.slice(0, ESSAY.original.indexOf(from));
  expect([text.startsWith(start + from), text.startsWith(start + to)]).toEqual([true, false]);
  expect(detect(text, [key]).log10P).toBeLessThanOrEqual(-8);
  expect(server.requests).toHaveLength(1);
  await expectText(code.statusBar).toMatch(/Marked/);

  await code.run('Call the Tools');
  await dialog(code, 'Mark this text as yours?').getByRole('button', { name: 'Yes' }).click();
  await expect.poll(() => existsSync(code.path('tools.json'))).toBe(true);
  const results = readFileSync(code.path('tools.json'), 'utf8');
  const { marked, checked } = JSON.parse(results);
  expect([marked.verdict, checked.verdict]).toEqual(['marked', 'marked']);
  expect(detect(marked.text, [key]).log10P).toBe(marked.log10P);
  expect(results).not.toContain(key.params.secret);
});

test('Rewrite Again marks the present text, a double click accepts once, and a Word file is marked into a copy', async () => {
  const server = await startChatServer();
  const word = docxOf(NEWS.original);
  const settings = { 'filigree.chat.url': server.url };
  await open({ 'essay.md': `Hello.\n\n${ESSAY.original}\n`, 'news.docx': word }, settings);
  await code.run('Filigree: Mark Text');
  await diffTab(code, 'marked').waitFor();
  await code.page.locator('.tab', { hasText: 'essay.md' }).click();
  await code.page.keyboard.press('ControlOrMeta+Home');
  await code.page.keyboard.press('ArrowRight');
  await code.page.keyboard.type('ey, h');
  await diffTab(code, 'marked').click();
  await button(code, 'Accept Rewrite').click();
  await code.notification('The original has changed').waitFor();
  await clickForNewProposal(button(code, 'Rewrite Again'));
  await button(code, 'Accept Rewrite').dblclick();
  await diffTab(code, 'marked').waitFor({ state: 'detached' });
  const text = await saved(code, 'essay.md');
  expect([text.slice(0, 11), detect(text, [key]).verdict]).toEqual(['Hey, hello.', 'marked']);
  expect(await code.notification(/read-only|No rewrite is waiting|still at work/).count()).toBe(0);

  await code.run('Go to File...');
  await code.pick('news.docx');
  await code.page.locator('.tab.active', { hasText: 'news.docx' }).waitFor();
  await code.run('Filigree: Mark Text');
  await diffTab(code, 'marked').waitFor();
  await button(code, 'Accept Rewrite').click();
  await code.answer('Save the Marked Copy', code.path('copy.docx'));
  await code.notification('Saved copy.docx').waitFor();
  expect((await reportOn('copy.docx', readFileSync(code.path('copy.docx')), [key])).verdict).toBe('marked');
  expect(readFileSync(code.path('news.docx'))).toEqual(Buffer.from(word));
});

test('a chat server drafts and is marked, and a refusal or a program changes nothing', async () => {
  const answer = (message) =>
    message.startsWith('Write about')
      ? NEWS.original
      : message.startsWith('Continue')
        ? ESSAY.original
        : wordingsFor(message) || 'I cannot help with that.';
  const server = await startChatServer(answer, { apiKey: 'sesame' });
  await open({ 'draft.md': '', 'other.md': 'Nobody has wordings for this.\n', 'sum.py': 'x = 1\n' });
  await code.run('Filigree: Choose Model');
  await code.pick('A Chat Model');
  await code.pick('A Chat Server');
  await code.answer('Chat Server Address', server.url);
  await code.answer('API Key', 'sesame');
  await code.notification('now drafts prose with wordsmith').waitFor();

  const keep = code.editor.locator('.codelens-decoration a', { hasText: 'Keep' });
  await code.run('Filigree: Generate from Prompt');
  await code.answer('Generate from Prompt', 'Write about the footbridge.');
  await keep.waitFor();
  const drafted = await saved(code, 'draft.md');
  expect([drafted.slice(0, 12), detect(drafted, [key]).verdict]).toEqual([NEWS.original.slice(0, 12), 'marked']);
  await code.page.keyboard.press('ControlOrMeta+End');
  await code.run('Filigree: Continue Writing');
  await code.page.locator('.tab.dirty').waitFor();
  const added = (await saved(code, 'draft.md')).slice(drafted.length);
  expect([added.slice(0, 8), detect(added, [key]).verdict]).toEqual([' Boredom', 'marked']);

  await code.openFile('other.md');
  await code.run('Filigree: Mark Text');
  await code.notification('held no wordings').waitFor();
  await code.openFile('sum.py');
  await code.run('Filigree: Mark Text');
  await code.notification('Mark Text rewords prose').waitFor();
  expect(await code.page.locator('.tab.dirty').count()).toBe(0);
});

test('strength is set for each language, and strong writing marks at temperature 0', async () => {
  await open(
    { 'plain.txt': '', 'strong.md': '' },
    {
      'filigree.model.source': MODEL,
      'filigree.sampling.temperature': 0,
      'filigree.sampling.maxTokens': 200,
      'filigree.sampling.advanced': { minTokens: 200 },
      '[markdown]': { 'filigree.sampling.strength': 'strong' },
    },
  );
  const write = async () => {
    await code.run('Filigree: Generate from Prompt');
    await code.answer('Generate from Prompt', 'Write an essay about lighthouses.');
    await code.editor.locator('.codelens-decoration a', { hasText: 'Keep' }).waitFor();
  };
  await write();
  await code.notification('This text carries no mark').waitFor();
  await code.openFile('strong.md');
  await write();
  expect(detect(await saved(code, 'strong.md'), [key], { alpha: 0.01 }).verdict).toBe('marked');
});
