import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import OpenAI from 'openai';
import { expect, onTestFinished, test } from 'vitest';
import { formatKeyFile } from '../../src/core/keys/key-file';
import { folderWith } from '../support/files';
import { DIST, filigree, MODEL } from '../support/processes';
import { startServer } from '../support/server-stand-in';
import { keyFor } from '../support/texts';

const keyFile = () => join(folderWith({ 'k.json': formatKeyFile(keyFor('serve')) }), 'k.json');
const messages = [{ role: 'user', content: 'Write a story about a lighthouse keeper.' }];

async function serve(flags, env) {
  const child = spawn(process.execPath, [join(DIST, 'cli.js'), 'serve', '--key', keyFile(), '--port', '0', ...flags], {
    env: { ...process.env, FILIGREE_TOKEN: 'sesame', ...env },
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  const url = /http\S+/.exec(await once(child.stdout, 'data'))[0];
  const openai = new OpenAI({ baseURL: `${url}/v1`, apiKey: 'sesame' });
  return { child, openai, verdictOn: async (text) => (await openai.post('/detect', { body: { text } })).verdict };
}

test('the real model serves marked text to clients at once, and finishes a stream when told to stop', async () => {
  const { child, openai, verdictOn } = await serve(['--model', MODEL]);
  const ask = (more) => openai.chat.completions.create({ model: 'any', messages, temperature: 1, seed: 1, ...more });
  const [long, greedy] = await Promise.all([
    ask({ max_tokens: 70, min_tokens: 70 }),
    ask({ max_tokens: 5, temperature: 0 }),
  ]);
  expect(await verdictOn(long.choices[0].message.content)).toBe('marked');
  expect(greedy.choices[0].warning).toContain('carries no mark');

  const stream = await ask({ max_tokens: 20, min_tokens: 20, stream: true });
  const exited = once(child, 'exit');
  child.kill('SIGTERM');
  const reasons = [];
  for await (const { choices } of stream) reasons.push(choices[0].finish_reason);
  expect([reasons.at(-1), (await exited)[0]]).toEqual(['length', 0]);
});

test('it can stand in front of a server', async () => {
  const behind = await startServer('vllm', { apiKey: 'inner' });
  const { openai, verdictOn } = await serve(['--server', behind.url], { FILIGREE_API_KEY: 'inner' });
  const { model, choices } = await openai.chat.completions.create({ model: 'any', messages, max_tokens: 40, seed: 1 });
  expect([model, await verdictOn(choices[0].message.content)]).toEqual(['toy', 'marked']);
});

test('it does not start in front of a server that cannot be marked', async () => {
  const behind = await startServer('ollama', { maxTop: 0 });
  const result = await filigree(['serve', '--key', keyFile(), '--port', '0', '--server', behind.url]);
  expect(result).toMatchObject({ status: 2, stdout: '', stderr: expect.stringContaining('no log-probabilities') });
});
