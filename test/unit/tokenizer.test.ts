import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import { Tokenizer as Library } from '@huggingface/tokenizers';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { AWKWARD_PIECES } from '../../scripts/conformance/tokenizers';
import { Tokenizer, tokenizerTablesOf } from '../../src/core/tokenizer/tokenizer';
import { parseTokenIds } from '../../src/core/tokenizer/tokens';
import { openTokenizer, readTokenizerFiles } from '../../src/tokenizers/tokenizer-folder';
import { folderWith } from '../support/files';
import { OPENING } from '../support/texts';
import { tokenizerFolder } from '../support/token-texts';

const texts = fc
  .array(fc.constantFrom(...AWKWARD_PIECES), { maxLength: 40, size: 'max' })
  .map((parts) => parts.join(''));
const spans = ({ starts, ends }, text) => Array.from(starts, (start, at) => text.slice(start, ends[at]));
const flat = ({ ids, starts, ends }) => [ids, starts, ends].join(' / ');
const readJson = (folder, file) => JSON.parse(readFileSync(join(folder, file), 'utf8'));

describe.each(['gpt2', 'llama2', 'qwen2_5'])('%s', (name) => {
  const folder = tokenizerFolder(name);
  const tokenizer = openTokenizer(folder);

  test('gives the ids that the library gives for the whole text', () => {
    const library = new Library(readJson(folder, 'tokenizer.json'), readJson(folder, 'tokenizer_config.json'));
    fc.assert(
      fc.property(texts, (text) => {
        expect([...tokenizer.tokenize(text).ids]).toEqual(library.encode(text, { add_special_tokens: false }).ids);
      }),
      { numRuns: 300, examples: [[OPENING], ['you\u2026\u00a0\u00a0'], ['a'.repeat(3000)]] },
    );
  });

  test('plain words, from tables that were kept on disk, get the ids of the library', () => {
    const library = new Library(readJson(folder, 'tokenizer.json'), readJson(folder, 'tokenizer_config.json'));
    const kept = new Tokenizer(deserialize(serialize(tokenizerTablesOf(readTokenizerFiles(folder)))));
    const word = fc.oneof(fc.stringMatching(/^[A-Za-z][a-z]{0,34}$/), fc.stringMatching(/^[aeilnst]{1,12}$/));
    fc.assert(
      fc.property(fc.array(word, { minLength: 2 }), (words) => {
        const text = words.join(' ');
        const tokens = kept.tokenize(text);
        expect([...tokens.ids]).toEqual(library.encode(text, { add_special_tokens: false }).ids);
        expect(spans(tokens, text).join('')).toBe(text);
      }),
      { numRuns: 300 },
    );
  });

  test('each token covers the characters that its bytes came from', () => {
    fc.assert(
      fc.property(texts, (text) => {
        const tokens = tokenizer.tokenize(text);
        expect(tokens.ends.at(-1) ?? 0).toBe(text.length);
        spans(tokens, text).forEach((span, at) => {
          expect(span.isWellFormed()).toBe(true);
          const bytes = Buffer.from(tokenizer.vocabulary.bytesOf(tokens.ids[at]))
            .toString('latin1')
            .replaceAll(' ', '');
          const forms = [span, span.normalize('NFC'), span.replaceAll('▁', '')].map((form) =>
            Buffer.from(form.replaceAll(' ', '')).toString('latin1'),
          );
          expect(
            forms.some((form) => form.includes(bytes)),
            `token ${at}`,
          ).toBe(true);
        });
      }),
      { numRuns: 300 },
    );
  });

  test('CRLF and a byte-order mark change no token, and offsets follow them', () => {
    fc.assert(
      fc.property(texts, (text) => {
        const converted = `\ufeff${text.replaceAll('\n', '\r\n')}`;
        const [plain, tokens] = [tokenizer.tokenize(text), tokenizer.tokenize(converted)];
        expect(tokens.ids).toEqual(plain.ids);
        expect(spans(tokens, converted).map((span) => span.replaceAll('\r', ''))).toEqual(spans(plain, text));
      }),
    );
  });

  test('after an edit, retokenising gives what tokenising gives', () => {
    fc.assert(
      fc.property(texts, texts, texts, texts, (before, removed, added, after) => {
        const [old, text] = [removed, added].map((middle) => OPENING + before + middle + after);
        const same = [OPENING.length + before.length, after.length];
        const revised = tokenizer.retokenize(text, tokenizer.tokenize(old), old.length, ...same);
        expect(flat(revised)).toBe(flat(tokenizer.tokenize(text)));
        expect(revised.sameAtStart).toBeGreaterThan(20);
      }),
      { numRuns: 300 },
    );
  });
});

test('vocab.json with merges.txt reads as tokenizer.json does', () => {
  const { model } = readJson(tokenizerFolder('gpt2'), 'tokenizer.json');
  const folder = folderWith({
    'vocab.json': JSON.stringify(model.vocab),
    'merges.txt': ['#version: 0.2', ...model.merges].join('\r\n'),
  });
  expect(openTokenizer(folder).tokenize(OPENING)).toEqual(openTokenizer(tokenizerFolder('gpt2')).tokenize(OPENING));
});

test.each([
  [{}, 'no tokenizer.json'],
  [{ 'tokenizer.json': '{"model"' }, 'cannot be read as a JSON object'],
  [{ 'tokenizer.json': '{"model": 3}' }, 'cannot be loaded'],
  [{ 'vocab.json': '{"a": 0}', 'merges.txt': '' }, 'not a list of token pairs'],
])('a folder with %j is refused', (files, message) => {
  expect(() => openTokenizer(folderWith(files))).toThrow(message);
});

test('ids keep the places of their digits', () => {
  const json = '[ 5,\n 1024 ]';
  expect(spans(parseTokenIds(json, 'f'), json)).toEqual(['5', '1024']);
});

test.each([
  ['words', 'not a JSON array'],
  ['[1, -2]', 'Item 2'],
  ['[1, 2, 0.5]', 'Item 3'],
  ['[[1]]', 'Item 1'],
  ['[99999999999]', 'Item 1'],
])('%s is refused as ids', (json, message) => {
  expect(() => parseTokenIds(json, 'f')).toThrow(message);
});
