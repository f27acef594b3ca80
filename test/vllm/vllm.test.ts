import { randomBytes } from 'node:crypto';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startVllm } from '../../scripts/servers/vllm';
import { openServerWriter } from '../../src/engines/remote/server-writer';
import { openKey } from '../../src/tokenizers/tokenizer-folder';
import { labFolder, runIn } from '../support/lab';
import { MODEL } from '../support/processes';
import { STORY, testWriting, writeOn } from '../support/real-servers';
import { tokenKey } from '../support/token-texts';

const apiKey = randomBytes(12).toString('hex');
let server;
beforeAll(async () => void (server = { ...(await startVllm(apiKey)), apiKey }), 1_800_000);
afterAll(() => server?.stop());

testWriting(() => server);

test('the lab sends its requests all at once', async () => {
  const settings = {
    texts: 8,
    min_new_tokens: 60,
    max_new_tokens: 60,
    top_k: 20,
    quality_metric: 'repetition',
    baseline: false,
  };
  const folder = labFolder({ ...settings, attack_share: 0.02, attacks: ['rewrap', 'paraphrase'] });
  const writer = await openServerWriter({ url: server.url, apiKey, timeoutMs: 180_000 });
  const [{ detected, falseAlarms, meanTokens, attacks }] = (await runIn(folder, { writer })).rows;
  expect([detected.value, meanTokens, falseAlarms.value < 0.5]).toEqual([1, 60, true]);
  expect(attacks.map(({ changed }) => changed > 0)).toEqual([true, true]);
});

test('its own watermark, which its CPU build cannot run, is seen to be missing', async () => {
  const key = openKey({ ...tokenKey('vllm', { key: 42 }), tokenizerFolder: MODEL });
  await expect(writeOn(server, { key, prompt: STORY })).rejects.toThrow('does not write the vllm mark');
});

test('a wrong API key and a prompt that is too long are named', async () => {
  await expect(writeOn({ ...server, apiKey: 'wrong' }, { prompt: STORY })).rejects.toMatchObject({
    code: 'server-key-needed',
  });
  await expect(writeOn(server, { prompt: { kind: 'raw', text: 'word '.repeat(2000) } })).rejects.toMatchObject({
    code: 'server-refused',
  });
});
