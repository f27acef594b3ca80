import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { detect } from '../src/core/detection/detect';
import type { GenerationRequest } from '../src/core/generation/generate';
import { validateKey } from '../src/core/keys/key';
import { RemoteWriter } from '../src/engines/remote/remote-writer';
import { openKey } from '../src/engines/tokenizers/tokenizer-folder';
import { seededKey } from './bench/marked-text';
import { runScript, say } from './lib/shell';
import { SMALL_MODEL } from './model/small-model';
import { checkLab } from './vllm/check-lab';
import { startVllm } from './vllm/vllm-server';

// npm run test:vllm. Its CPU build cannot run its own watermark, so that path is only seen to be refused.
runScript(async () => {
  const apiKey = randomBytes(12).toString('hex');
  const { url, stop } = await startVllm(apiKey);
  const spec = { url: `${url}/v1`, apiKey, timeoutMs: 180_000 };
  const writer = new RemoteWriter(spec);
  const key = seededKey('vllm');
  const write = (prompt: GenerationRequest['prompt'], maxTokens: number): ReturnType<RemoteWriter['generate']> =>
    writer.generate({ key, prompt, settings: { temperature: 1, maxTokens, minTokens: maxTokens, seed: 1 } });
  try {
    await write({ kind: 'raw', text: 'Warming up' }, 1);
    const prompts: GenerationRequest['prompt'][] = [
      { kind: 'chat', messages: [{ role: 'user', content: 'Write a story about a lighthouse keeper.' }] },
      { kind: 'document', before: 'The history of lighthouses begins ', after: '' },
    ];
    for (const prompt of prompts) {
      const { text, tokens, seconds } = await write(prompt, 80);
      const { verdict, log10P } = detect(text, [key]);
      console.log(
        `${prompt.kind}: ${(tokens / seconds).toFixed(1)} tokens a second, log10 p = ${log10P.toFixed(1)}\n${text}\n`,
      );
      assert.equal(verdict, 'marked');
    }

    const { text } = await write({ kind: 'raw', text: '🤗 我很高兴。🎉 我很高兴。🤗 我很高兴。🎉 我很' }, 12);
    console.log(`Characters of several tokens: ${text}\n`);
    assert.match(text, /\p{sc=Han}/u);
    assert.doesNotMatch(text, /\ufffd/);

    const plain = await writer.generate({
      key: undefined,
      prompt: prompts[0],
      settings: { maxTokens: 12, minTokens: 12 },
    });
    assert.deepEqual([plain.tokens, plain.finishReason], [12, 'length']);

    await checkLab(writer);

    const ownKey = openKey({
      ...validateKey({ filigree: 1, scheme: 'vllm', params: { key: 42 } }, 'The key'),
      tokenizerFolder: SMALL_MODEL,
    });
    await assert.rejects(
      writer.generate({ key: ownKey, prompt: prompts[0], settings: {} }),
      /does not write the vllm mark/,
    );
    await assert.rejects(new RemoteWriter({ ...spec, apiKey: 'wrong' }).connect(), { code: 'server-key-needed' });
    await assert.rejects(write({ kind: 'raw', text: 'word '.repeat(2000) }, 1), { code: 'server-refused' });
    say('All checks passed.');
  } finally {
    await stop();
  }
});
