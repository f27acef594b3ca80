import { createRequire } from 'node:module';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { folderWith } from '../support/files';
import { startHub } from '../support/hub-stand-in';
import { DIST, filigree } from '../support/processes';
import { startServer, wordsAfter } from '../support/server-stand-in';
import { keyFor, ROOT } from '../support/texts';
import { tinyModelFiles } from '../support/tiny-models';

const { generate } = createRequire(import.meta.url)(join(DIST, 'index.js'));
const key = keyFor('generating');

test('the command and the library end a sentence, unless they are asked for an exact length', async () => {
  // Sentences of six words and a full stop.
  const { url } = await startServer('vllm', {
    next: (text) => (/( w\w+){6}$/.test(text) ? [['.', 0]] : wordsAfter(text)),
  });
  const write = async (...flags) =>
    (await filigree(['generate', '--key', join(ROOT, 'media/sample/key.json'), '--server', url, ...flags, 'Go.']))
      .stdout;
  expect(await write()).toMatch(/^(\s?w\w+( w\w+){5}\.){22}\n$/);
  expect(await write('--min-tokens', '10', '--max-tokens', '10')).toMatch(/\.( w\w+){3}\n$/);
  let heard = '';
  const { text } = await generate('Go.', { key, server: url, maxTokens: 13, onText: (piece) => (heard += piece) });
  expect([text, heard]).toEqual([expect.stringMatching(/^w\w+( w\w+){5}\.$/), text]);
});

test('the library downloads and converts a model when it may', async () => {
  const hub = await startHub('owner/tiny', tinyModelFiles('gpt2'));
  onTestFinished(() => [hub.close(), vi.unstubAllEnvs()]);
  const env = { HF_ENDPOINT: hub.endpoint, HF_HUB_OFFLINE: '0', FILIGREE_CACHE: folderWith() };
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
  const options = { key, model: 'owner/tiny', raw: true, minTokens: 3, maxTokens: 3 };
  await expect(generate('a', options)).rejects.toThrow('download: true');
  expect(hub.requests).toEqual([]);
  expect((await generate('a', { ...options, download: true })).tokens).toBe(3);
});
