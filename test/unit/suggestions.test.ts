import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { generate } from '../../src/core/generation/generate';
import { preparePrompt } from '../../src/core/generation/prompt';
import { createRandom } from '../../src/core/random/uniform';
import { findInfill } from '../../src/engines/local/local-engine';
import { restOf, suggestionAt, tidy } from '../../src/extension/completions/suggestion';
import { openTokenizer } from '../../src/tokenizers/tokenizer-folder';
import { keyFor, unmarkedText } from '../support/texts';
import { tokenizerFolder, wordEngine } from '../support/token-texts';

/** The cursor is at the bar. */
function place(marked, uri = 'a') {
  const text = marked.replace('|', '');
  return {
    uri,
    offset: marked.indexOf('|'),
    documentLength: text.length,
    textBetween: (start, end) => text.slice(start, end),
  };
}

test.each([
  ['The tide|. End', ' comes\nin'],
  ['The tide co|. End', 'mes\nin'],
  ['The tide comes\r\n|. End', 'in'],
  ['The tide comes\nin|. End', undefined],
  ['The tide go|. End', undefined],
  ['The tid|. End', undefined],
  ['One tide co|. End', undefined],
  ['The tide co|. Ending', undefined],
])('after %j the suggestion has %j left', (now, rest) => {
  expect(restOf(suggestionAt(place('The tide|. End'), ' comes\nin'), place(now))).toBe(rest);
});

test.each([
  [' and the lightho', false, '', ' and the'],
  [' and the lighthouse', true, '', ' and the lighthouse'],
  ['house', false, '', 'house'],
  ['a, b) ', true, ')', 'a, b'],
])('%j (whole: %s) before %j becomes %j', async (text, isWhole, after, expected) => {
  expect(await tidy(text, isWhole, 'prose', { before: 'So', after })).toBe(expected);
});

const tokenizer = openTokenizer(tokenizerFolder('qwen2_5'));
const qwen = JSON.parse(readFileSync(join(tokenizerFolder('qwen2_5'), 'tokenizer.json'), 'utf8'));
const infill = findInfill(qwen, 'Qwen2.5-Coder-0.5B');
const engine = { ...wordEngine(tokenizer), contextLength: 4000, infill: infill.markers };
const decode = (tokens) => tokens.map((token) => Buffer.from(tokenizer.vocabulary.bytesOf(token)).toString()).join('');
const prepare = (before, after = '', using = engine) =>
  preparePrompt(using, { kind: 'document', before, after, infill: 'if-able' }, 32);

test('a model with fill-in-the-middle sees both sides, and stops at its markers', () => {
  expect(decode(prepare('f(\r\n', ')\r\nend').tokens)).toBe('<|fim_prefix|>f(\n<|fim_suffix|>)\nend<|fim_middle|>');
  expect(decode(prepare('f(', ')', { ...engine, infill: undefined }).tokens)).toBe('f(');
  const contents = qwen.added_tokens.filter(({ id }) => infill.endTokens.includes(id)).map(({ content }) => content);
  expect(contents).toEqual(
    expect.arrayContaining(['<|endoftext|>', '<|fim_pad|>', '<|file_sep|>', '<|repo_name|>', '<|fim_middle|>']),
  );
});

test.each([
  ['The ligh', 'The l', 'igh'],
  ['if x:\n    ', 'if x:\n   ', ' '],
  ['if x:\r\n\t\t', 'if x:\n\t', '\t'],
  ['The ', 'The', ' '],
  ['The end.', 'The end.', ''],
])('after %j the model reads %j and must begin with %j', (before, read, owed) => {
  const prepared = prepare(before);
  expect([decode(prepared.tokens), prepared.owed]).toEqual([read, owed]);
});

test('in a long document, typing rarely moves the start of the prompt', () => {
  const text = unmarkedText(3000, 0);
  const prompts = Array.from({ length: 200 }, (_, step) => prepare(text.slice(0, 10_000 + 5 * step)).tokens);
  expect(new Set(prompts.map((tokens) => tokens.slice(0, 20).join())).size).toBeLessThan(8);
  expect(prompts.every(({ length }) => length > 500 && length <= 1024)).toBe(true);
});

test.each(['gpt2', 'llama2', 'qwen2_5'])("with %s's tokenizer, text goes on at the cursor's indent", async (name) => {
  const own = openTokenizer(tokenizerFolder(name));
  const textOf = (token) => Buffer.from(own.vocabulary.bytesOf(token)).toString();
  const random = createRandom(name);
  const blanks = Float32Array.from({ length: 2000 }, (_, token) => (/^\s+$/.test(textOf(token)) ? 20 : 0));
  // A model that would much rather indent further, or leave a blank line.
  const contrary = { ...wordEngine(own), nextLogits: async () => blanks.map((logit) => logit + random()) };
  for (const indent of ['  ', '    ', '        ', '\t', '\t\t']) {
    for (const before of [`def f(x):\n${indent}`, `def f(x):\r\n${indent}y = 1\r\n${indent}`]) {
      const read = preparePrompt(contrary, { kind: 'document', before, after: '' }, 8);
      const whole = contrary.encode(`${before.replaceAll('\r', '')}return x`);
      expect(read.tokens).toEqual(whole.slice(0, read.tokens.length));
      for (const prompt of [
        { kind: 'document', before, after: '' },
        { kind: 'raw', text: before },
      ]) {
        const { text } = await generate(contrary, { key: keyFor(1), prompt, settings: { maxTokens: 3, minTokens: 3 } });
        expect(text).toMatch(/^[^ \t\r\n]/);
      }
    }
  }
});

test('a general Qwen model has the tokens to fill in the middle, and is not asked to', () => {
  expect(findInfill(qwen, 'Qwen/Qwen2.5-0.5B-Instruct')).toBeUndefined();
});
