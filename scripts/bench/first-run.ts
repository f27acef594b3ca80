import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { detect } from '../../src/core/detection/detect';
import { endingOfStream } from '../../src/core/generation/ending';
import { generate } from '../../src/core/generation/generate';
import { sum } from '../../src/core/stats/sum';
import { hubAccessFrom } from '../../src/downloads/hub-client';
import { formatBytes, ModelStore } from '../../src/downloads/model-store';
import { loadLocalEngine } from '../../src/engines/local/local-engine';
import { DEFAULT_HUB_MODEL } from '../../src/engines/model-source';
import { bundle, OWN_TARGET } from '../lib/bundle';
import { installCopy, type InstalledCopy } from '../lib/installed-copy';
import { ROOT } from '../lib/shell';
import { median, printTable } from './figures';
import { ESSAY_PROMPTS, seededKey } from './marked-text';

const ESSAYS = 24;
const AT_ONCE = 12;

/** An installed copy with an empty cache and no setting changed. It downloads the default model each time. */
export async function benchFirstRun(): Promise<void> {
  await bundle([OWN_TARGET]);
  const home = mkdtempSync(join(tmpdir(), 'filigree-'));
  try {
    const copy = installCopy(home);
    const store = new ModelStore(join(copy.env.FILIGREE_CACHE, 'models'));
    const { totalBytes, folder } = await store.plan(
      DEFAULT_HUB_MODEL,
      'auto',
      hubAccessFrom({ ...process.env, ...copy.env }),
    );
    const seconds = [await secondsToFirstWord(copy), await secondsToFirstWord(copy)];
    const stored = readdirSync(folder, { recursive: true, encoding: 'utf8' }).map(
      (file) => statSync(join(folder, file)).size,
    );
    printTable(
      `The first run, with ${DEFAULT_HUB_MODEL}`,
      ['Download', 'On disk', 'Seconds to the first word', 'The next time'],
      [[formatBytes(totalBytes), formatBytes(sum(stored)), ...seconds.map((each) => each.toFixed(1))]],
    );
    await benchEssays(folder);
  } finally {
    rmSync(home, { recursive: true, force: true });
  }
}

async function secondsToFirstWord({ command, env }: InstalledCopy): Promise<number> {
  const args = [
    'generate',
    '--key',
    join(ROOT, 'media/sample/key.json'),
    '--yes',
    '--max-tokens',
    '8',
    ESSAY_PROMPTS[0],
  ];
  const started = performance.now();
  const child = spawn(command, args, { env: { ...process.env, ...env }, stdio: ['ignore', 'pipe', 'inherit'] });
  let ms = NaN;
  child.stdout.once('data', () => (ms = performance.now() - started));
  if ((await once(child, 'close'))[0] !== 0) throw new Error('The installed command failed.');
  return ms / 1000;
}

/** As `generate` writes them by default, each with its own key and prompt. None is left out, however short. */
async function benchEssays(folder: string): Promise<void> {
  const engine = await loadLocalEngine({ folder, quantisation: 'auto', device: 'cpu' });
  const essays: { text: string; isFound: boolean }[] = [];
  const write = async (content: string, seed: number): Promise<(typeof essays)[number]> => {
    const key = seededKey(`first run ${seed}`);
    const prompt = { kind: 'chat', messages: [{ role: 'user', content }] } as const;
    const { text } = await generate(engine, { key, prompt, settings: { seed }, ending: endingOfStream({}) });
    return { text, isFound: detect(text, [key]).verdict === 'marked' };
  };
  for (let from = 0; from < ESSAYS; from += AT_ONCE) {
    const prompts = ESSAY_PROMPTS.slice(from, from + AT_ONCE);
    essays.push(...(await Promise.all(prompts.map((content, at) => write(content, from + at)))));
  }
  await engine.dispose();
  const count = (holds: (essay: (typeof essays)[number]) => boolean): number => essays.filter(holds).length;
  printTable(
    `${ESSAYS} essays at the default settings`,
    ['Found', 'End a sentence', 'Median words'],
    [
      [
        count(({ isFound }) => isFound),
        count(({ text }) => /[.!?]["”')]*\s*$/.test(text)),
        median(essays.map(({ text }) => text.split(/\s+/).length)),
      ],
    ],
  );
}
