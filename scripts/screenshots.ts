// Pictures of the packaged extension with the real model, for a person to look over.
import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createKey } from '../src/core/keys/key';
import { formatKeyFile } from '../src/core/keys/key-file';
import { ensureBrowserVsCode } from './lib/browser-vscode';
import { bundle, DIST, OWN_TARGET } from './lib/bundle';
import { ensureChromium } from './lib/chromium';
import { CACHE, ROOT, runScript, say } from './lib/shell';
import { packageVsix } from './lib/vsix';
import { Workbench } from './lib/workbench';
import { ensureSmallModel, SMALL_MODEL } from './model/small-model';

const FOLDER = join(CACHE, 'screenshots');
const THEMES = { light: 'Default Light Modern', dark: 'Default Dark Modern', contrast: 'Default High Contrast' };
const [OPENING, CLOSING] = readFileSync(join(__dirname, 'demo-frame.md'), 'utf8').split('PASSAGE\n');
const IN_DOCS = ['two-keys', 'written', 'message', 'log', 'record', 'trace'];
/** Outside a workspace, VS Code's preview shows only the pictures below a page's own folder. */
const PICTURES = join(ROOT, 'docs', 'pictures');
const SAMPLE = join(ROOT, 'media', 'sample');
const PERSONS_CODE = `def load_settings(path):
    with open(path) as handle:
        return dict(line.split("=") for line in handle)

`;
const AGENTS_CODE = `def retry(action, attempts=3, pause=0.5):
    for number in range(attempts):
        try:
            return action()
        except OSError as error:
            last_error = error
            time.sleep(pause * number)
    raise last_error
`;

// npm run screenshots -- [light] [dark] [contrast]
runScript(async () => {
  await ensureSmallModel();
  ensureChromium();
  ensureBrowserVsCode();
  await bundle([OWN_TARGET]);
  packageVsix(OWN_TARGET);
  mkdirSync(FOLDER, { recursive: true });
  const wanted = process.argv.slice(2);
  for (const [name, theme] of Object.entries(THEMES)) {
    if (wanted.length > 0 && !wanted.includes(name)) continue;
    const code = await Workbench.open({
      files: filesToShow(),
      settings: { 'workbench.colorTheme': theme, 'filigree.model.source': SMALL_MODEL, 'editor.wordWrap': 'on' },
    });
    await tour(code, name).finally(() => code.close());
  }
  say(`The pictures are in ${FOLDER}.`);
});

function filesToShow(): Record<string, string> {
  const sampleKey = JSON.parse(readFileSync(join(SAMPLE, 'key.json'), 'utf8')) as object;
  const paragraphs = readFileSync(join(SAMPLE, 'sample.md'), 'utf8').trim().split('\n\n');
  const borrowed = paragraphs[2];
  return {
    'notes.md': `${OPENING}${borrowed}\n${CLOSING}\n`,
    'letter.md': OPENING + CLOSING,
    'replies.jsonl': paragraphs.map((reply) => `${JSON.stringify({ reply })}\n`).join(''),
    'retry.py': PERSONS_CODE + AGENTS_CODE,
    'short.md': 'Only a few words.',
    'keys/archive.json': JSON.stringify({ ...sampleKey, name: 'Archive' }),
    'keys/theirs.json': formatKeyFile({ ...createKey('Their server', 'vllm'), tokenizer: './tokenizer' }),
  };
}

async function tour(code: Workbench, theme: string): Promise<void> {
  const { page } = code;
  let count = 0;
  /** Waits until the sidebar says `shown`. */
  async function shoot(state: string, shown: string | RegExp): Promise<void> {
    await code.sidebar.locator('body', { hasText: shown }).waitFor();
    const path = join(FOLDER, `${theme}-${String(++count).padStart(2, '0')}-${state}.png`);
    await page.screenshot({ path, animations: 'disabled' });
    if (theme === 'dark' && IN_DOCS.includes(state)) cpSync(path, join(PICTURES, `${state}.png`));
  }
  async function show(name: string): Promise<void> {
    await code.run('Notifications: Clear All Notifications');
    await code.openFile(name);
  }

  await code.run('Filigree: Focus on Report View');
  await shoot('no-document', 'No document');
  await show('notes.md');
  await shoot('no-key', 'No key yet');
  await page.keyboard.press('ControlOrMeta+End');
  await code.run('Filigree: Continue Writing');
  await shoot('writing', 'Writing…');
  await code.editor.getByText('Regenerate').waitFor();
  await code.run('Notifications: Clear All Notifications');
  await shoot('written', 'Ready');
  await code.importKey('keys/archive.json');
  await code.notification('Imported').waitFor();
  await show('notes.md');
  await shoot('two-keys', /“Archive”/);
  await code.run('File: Save');
  await code.run('Filigree: Toggle Word Evidence');
  await shoot('word-evidence', '1 in 50');
  await code.run('Filigree: Toggle Word Evidence');

  await show('short.md');
  await shoot('too-short', 'Too short to tell');
  await show('letter.md');
  await code.sidebar.getByText('Technical details').click();
  await shoot('not-found', 'No mark found');
  await code.sidebar.getByText('Technical details').click();
  await code.run('Filigree: Embed Message');
  await code.answer('Embed Message', 'Copy 17');
  await shoot('message', 'Hidden message found');
  await code.run('File: Save');
  await code.run('Filigree: Scan Workspace');
  await page.getByText('files marked').waitFor();
  await show('notes.md');
  await shoot('scan', /“Archive”/);
  await show('replies.jsonl');
  await code.run('Filigree: Check Records in a Log');
  await code.pick('reply');
  await page.getByText('records marked').first().waitFor();
  await shoot('log', 'replies.jsonl');
  await code.run('Filigree: Clear Scan Results');

  await show('retry.py');
  await code.run('Filigree: Record What Tools Write…');
  await code.pick('Turn On for This Workspace');
  await code.notification('Recording is on').waitFor();
  const cli = (line: string, input?: string): unknown =>
    execFileSync(process.execPath, [join(DIST, 'cli.js'), ...line.split(' ').map((word) => word.replace('_', ' '))], {
      input,
      cwd: code.path('.'),
      env: { ...process.env, FILIGREE_HOME: join(code.home, '.filigree') },
    });
  cli('record add --label Claude_Code -', AGENTS_CODE);
  await code.run('Notifications: Clear All Notifications');
  await shoot('record', 'Claude Code');
  cpSync(SAMPLE, code.path('sample'), { recursive: true });
  cli('copies --key sample/key.json --choices --readers sample/readers.txt --out copies sample/draft.md');
  const [leaked] = readFileSync(code.path('copies/Legal.md'), 'utf8').split('\n\n');
  writeFileSync(code.path('story.txt'), `A draft that we have seen begins:\n\n${leaked}\n`);
  await show('story.txt');
  await code.run('Filigree: Trace a Leak');
  await code.pick('copies');
  await code.sidebar.getByText('From the copy of').first().waitFor();
  await code.notification('Trace a Leak').waitFor({ state: 'hidden' });
  await shoot('trace', 'From the copy of');
  await code.sidebar.getByText('Close', { exact: true }).click();

  await show('notes.md');
  await code.run('Filigree: Toggle Live Detection');
  await shoot('off', 'Live detection is off');
  await code.run('Filigree: Toggle Live Detection');

  cpSync(SMALL_MODEL, code.path('keys/tokenizer'), { recursive: true, filter: (path) => !path.endsWith('onnx') });
  await code.importKey('keys/theirs.json');
  await code.notification('Imported').waitFor();
  renameSync(code.path('keys/tokenizer'), code.path('keys/moved'));
  await page.reload();
  await shoot('broken-key', /Marked[^]*Skipped/);
  await page.evaluate('localStorage.setItem("secrets.provider", "lost")');
  await page.reload();
  await shoot('missing-keys', /Not checked[^]*Missing/);
}
