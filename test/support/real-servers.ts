import { expect, test } from 'vitest';
import { detect } from '../../src/core/detection/detect';
import { ChatServer } from '../../src/engines/remote/chat';
import { openServerWriter } from '../../src/engines/remote/server-writer';
import { keyFor } from './texts';

export const key = keyFor('real servers');
export const chat = (content) => ({ kind: 'chat', messages: [{ role: 'user', content }] });
export const STORY = chat('Write a story about a lighthouse keeper.');

/** The example settles how to answer, which the 4-bit model is otherwise torn about. */
const SHORT_QUESTION = {
  kind: 'chat',
  messages: [
    { role: 'user', content: 'What is the capital of Italy?' },
    { role: 'assistant', content: 'The capital of Italy is Rome.' },
    { role: 'user', content: 'What is the capital of France?' },
  ],
};

export async function writeOn({ url, apiKey }, request, hooks) {
  const writer = await openServerWriter({ url, apiKey, timeoutMs: 180_000 }, undefined, {
    lookahead: request.lookahead ?? 2,
  });
  return writer.write({ key, ...request, settings: { temperature: 1, seed: 1, ...request.settings } }, hooks);
}

/** What every server must do with the small model. */
export function testWriting(server) {
  const write = (prompt, tokens, more) =>
    writeOn(server(), { prompt, ...more, settings: { maxTokens: tokens, minTokens: tokens, ...more?.settings } });

  test.each([
    ['a chat', STORY],
    ['a document', { kind: 'document', before: 'The history of lighthouses begins ', after: '' }],
  ])('%s is marked, and is made of words', async (_, prompt) => {
    const { text, tokens } = await write(prompt, 100);
    expect([tokens, detect(text, [key], { alpha: 0.01 }).verdict]).toEqual([100, 'marked']);
    expect(text).toMatch(/^\S[^]* (the|a|of|and) /);
    expect(text.split(/\s+/).length).toBeGreaterThan(45);
  });

  test.each([
    ['Chinese', '我很高兴。我很高兴。我很高兴。我很高兴。我很高兴。我很', /\p{sc=Han}/u],
    ['emoji', '🎉🎉🎉🎉🎉🎉🎉🎉🎉🎉🎉🎉', /\p{Extended_Pictographic}/u],
  ])('%s arrives in whole characters', async (_, start, script) => {
    for (const lookahead of [1, 4]) {
      const { text } = await write({ kind: 'raw', text: start }, 12, { lookahead, settings: { temperature: 0.4 } });
      expect(text).toMatch(script);
      expect(text).not.toContain('\ufffd');
    }
  });

  test.each([
    ['marked', key],
    ['plain', undefined],
  ])('a %s answer that would be short has its minimum length', async (_, key) => {
    const { text, tokens } = await write(SHORT_QUESTION, 30, { key, settings: { temperature: 0.5 } });
    expect([tokens, text.length > 45]).toEqual([30, true]);
    expect(text).not.toContain('<|');
  });

  test('strong writing marks at a low temperature', async () => {
    const { text, tokens } = await write(STORY, 70, { settings: { temperature: 0.4, strength: 'strong' } });
    expect([tokens, detect(text, [key], { alpha: 0.01 }).verdict]).toEqual([70, 'marked']);
  });

  test('it answers a plain chat, as Mark Text asks', async () => {
    const { url, apiKey } = server();
    const { text } = await new ChatServer({ url, apiKey, timeoutMs: 180_000 }).reply(SHORT_QUESTION.messages);
    expect(text).toMatch(/\p{L}{2}/u);
  });

  test('an answer ends where the model ends it', async () => {
    const settings = { temperature: 0, maxTokens: 60 };
    expect(await writeOn(server(), { prompt: SHORT_QUESTION, settings })).toMatchObject({
      text: expect.stringContaining('Paris'),
      finishReason: 'stop',
    });
  });

  test("a suggestion has the cursor's indent", async () => {
    const prompt = { kind: 'document', before: 'def mean(values):\n    ', after: '' };
    expect((await write(prompt, 6)).text).toMatch(/^\S/);
  });

  test('a plain stream takes the repetition penalty', async () => {
    const prompt = { kind: 'raw', text: 'tea '.repeat(12).trim() };
    const textAt = async (repetitionPenalty) =>
      (await write(prompt, 4, { key: undefined, settings: { temperature: 0, repetitionPenalty } })).text;
    expect([await textAt(1), await textAt(20)]).toEqual([' tea tea tea tea', expect.not.stringContaining(' tea tea')]);
  });
}
