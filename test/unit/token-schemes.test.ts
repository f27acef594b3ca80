import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { detect, examine } from '../../src/core/detection/detect';
import { evidenceByWord } from '../../src/core/detection/word-evidence';
import { generate } from '../../src/core/generation/generate';
import { trainKey } from '../../src/core/keys/train-key';
import { readEvidence } from '../../src/core/keys/variants';
import { gumbelMax } from '../../src/core/schemes/rules/gumbel-max';
import { Subject } from '../../src/core/schemes/scheme';
import { tokenVariant } from '../../src/core/schemes/seeded/token-variant';
import { openTokenizer } from '../../src/tokenizers/tokenizer-folder';
import { applyEdit } from '../../src/worker/document-scorer';
import { range } from '../support/statistics';
import { CLOSING, OPENING, overlap, unmarkedText } from '../support/texts';
import { FORMS, idsSubject, samplerOf, tokenizerFolder, tokenKey, wordEngine } from '../support/token-texts';

const gpt2 = openTokenizer(tokenizerFolder('gpt2'));
const ready = (scheme, params, model = { device: 'cpu' }, openTokenizer = gpt2) => ({
  ...tokenKey(scheme, params, model),
  openTokenizer,
});
const write = (key, settings = {}, more = {}) =>
  generate(wordEngine(key.openTokenizer, settings.seed), {
    key,
    prompt: { kind: 'raw', text: 'Once upon a time there was' },
    settings: { maxTokens: 100, seed: 1, ...settings },
    ...more,
  });
const plain = ({ positions, scores, native }) => ({ positions, scores, native: native() });

describe.each(FORMS)('%s', (_, scheme, paramsFor) => {
  const key = ready(scheme, paramsFor(987_654_321));

  test('its text is found inside a document, whatever the line ends, and by no other key', async () => {
    const { text } = await write(key);
    const document = `${OPENING}\n\n我很🤗 cafe\u0301.\n\n${text.trim()}\n\n${CLOSING}`;
    const converted = `\ufeff${document.replaceAll('\n', '\r\n')}`;
    const [report, convertedReport] = [detect(document, [key]), detect(converted, [key])];
    expect(report.passages).toMatchObject([{ unit: 'token', public: false }]);
    expect(overlap(convertedReport.passages[0], converted, text.trim())).toBeGreaterThan(0.75);
    expect(convertedReport.keys).toEqual(report.keys);
    expect(detect(document, [ready(scheme, paramsFor(123_456_789))]).verdict).toBe('not-found');
  });

  test('reading after an edit gives what a fresh reading gives', () => {
    const edits = fc.record({
      offset: fc.nat(500),
      length: fc.nat(30),
      text: fc.constantFrom('', ' the', '\n', '🤗 of the', OPENING.slice(0, 60)),
    });
    fc.assert(
      fc.property(fc.array(edits, { minLength: 1, maxLength: 2 }), (changes) => {
        const edited = changes.reduce(applyEdit, new Subject(OPENING.slice(0, 280).repeat(2)));
        expect(plain(readEvidence(key, edited))).toEqual(plain(readEvidence(key, new Subject(edited.text))));
      }),
      { numRuns: 15 },
    );
  });

  test('texts and prompts too short for a context give no error and no NaN', () => {
    for (const length of range(6)) {
      const { report } = examine(idsSubject(range(length)), [key], {});
      expect(report.verdict).toBe('too-short');
      JSON.stringify(report, (name, value) => (expect(value, name).not.toBeNaN(), value));
      expect(samplerOf(key, 0, { prompt: range(length) }).choose({ tokens: [7, 8, 9], probabilities: [0, 1, 0] })).toBe(
        8,
      );
    }
  });
});

test('an edit draws only the tokens near it', () => {
  let drawn = 0;
  const draw = (tokens) => ((drawn += tokens.length), new Float64Array(tokens.length));
  const source = { reach: 4, lanes: 1, seedAt: (ids, at) => BigInt(ids[at - 1]), draw };
  const variant = tokenVariant({ tokenizer: gpt2 }, { labels: [], rule: () => gumbelMax(source) });
  const typed = applyEdit(new Subject(unmarkedText(5000, 0)), { offset: 9000, length: 0, text: 'a' });
  variant.read(typed);
  drawn = 0;
  variant.read(applyEdit(typed, { offset: 9001, length: 0, text: 'b' }));
  expect(drawn).toBeGreaterThan(0);
  expect(drawn).toBeLessThan(50);
});

describe('variants', () => {
  test.each([
    ['transformers-greenlist', { bias: 4 }, { device: 'cuda:A100' }, {}, 'CUDA, vocabulary 50257', 3],
    ['transformers-synthid', { ngram_len: 5, keys: [1, 2, 3, 4, 5, 6] }, { device: 'cuda:T4' }, {}, 'CUDA (T4)', 3],
    ['deepmind-synthid', { ngram_len: 5, keys: [1, 2, 3, 4, 5, 6] }, {}, { variant: '2025' }, '2025 variant', 4],
  ])('%s finds the one that wrote, and pays for the others', async (scheme, params, model, pin, label, count) => {
    const writer = ready(scheme, { ...params, ...pin }, model);
    const { text } = await write(writer);
    const [known, open] = [detect(text, [writer]), detect(text, [ready(scheme, params, {})])];
    expect(open.keys[0]).toMatchObject({
      variant: label,
      native: known.keys[0].native,
      variantsTried: { length: count },
    });
    expect(open.log10P).toBeCloseTo(known.log10P + Math.log10(count), 9);
    expect(open.keys[0].log10P).toBeCloseTo(known.keys[0].log10P + Math.log10(count), 9);
  });

  test('with no sign of the mark, the first is reported, with the settings that were tried', () => {
    expect(detect(OPENING, [ready('transformers-greenlist', { greenlist_ratio: 0.5 }, {})]).keys).toMatchObject([
      { variant: 'CPU, vocabulary 50257', settings: { greenlist_ratio: 0.5 }, public: true },
    ]);
  });
});

test('a phrase repeated 200 times counts once, though it fools the z-test', () => {
  const key = ready('transformers-greenlist', {});
  const phrase = range(400)
    .map((word) => ` ${unmarkedText(1, word)}`)
    .find((each) => readEvidence(key, new Subject(each.repeat(200))).native().prediction);
  expect(detect(OPENING + phrase.repeat(200), [key], { alpha: 0.01 }).verdict).toBe('not-found');
});

test('highlights land on the passage with a SentencePiece tokenizer too', async () => {
  const key = ready('vllm', { key: 7 }, {}, openTokenizer(tokenizerFolder('llama2')));
  const text = (await write(key)).text.trim();
  const document = `👩‍👩‍👧 ${OPENING}\r\n\r\n${text}\r\n\r\n日本語。${CLOSING}`;
  expect(detect(document, [key]).passages).toMatchObject([
    { start: document.indexOf(text), end: document.indexOf(text) + text.length },
  ]);
});

test('a green list shades tokens green and red, and no character twice', () => {
  const shades = evidenceByWord(readEvidence(ready('tgi', {}), new Subject(`${OPENING} 我很🤗`)));
  expect(new Set(shades.map(({ shade }) => shade))).toEqual(new Set(['green', 'red']));
  expect(shades.slice(1).map(({ start }) => start)).toEqual(shades.slice(0, -1).map(({ end }) => end));
});

describe('writing', () => {
  test.each([[{ temperature: 0 }], [{ numBeams: 3 }]])('a green list marks with %j', async (settings) => {
    const key = ready('transformers-greenlist', { hashing_key: 5 });
    const { text, greedy } = await write(key, { ...settings, maxTokens: 40 });
    expect(greedy).toBe(false);
    expect(detect(text, [key]).log10P).toBeLessThan(-10);
  });

  test('a scheme that needs sampling refuses beams by name, and says that greedy text is unmarked', async () => {
    const key = ready('vllm', { key: 1 });
    await expect(write(key, { numBeams: 2 })).rejects.toThrow(/num_beams.*vllm/);
    expect((await write(key, { temperature: 0 })).greedy).toBe(true);
  });

  test("a key with another model's tokenizer is refused", async () => {
    const key = ready('vllm', { key: 1 }, {}, openTokenizer(tokenizerFolder('llama2')));
    await expect(generate(wordEngine(gpt2), { key, prompt: { kind: 'raw', text: 'a' }, settings: {} })).rejects.toThrow(
      '"tokenizer"',
    );
  });

  test('regenerating gives another marked text, though the key and prompt fix the first', async () => {
    const key = ready('sglang', { key: 'abc' });
    const first = await write(key);
    const second = await write(key, {}, { memory: first.memory });
    expect((await write(key)).text).toBe(first.text);
    expect(second.text).not.toBe(first.text);
    expect(detect(second.text, [key]).verdict).toBe('marked');
  });
});

describe('training the Bayesian detector', () => {
  const key = ready('deepmind-synthid', { ngram_len: 3, keys: [11, 22, 33, 44, 55, 66] }, {});
  const textsBy = (writer, from) =>
    Promise.all(range(12).map(async (seed) => (await write(writer, { seed: from + seed })).text));
  const other = ready('vllm', { key: 1 });

  test('its weights tell new texts apart, and change no p-value', async () => {
    const trained = { ...trainKey(key, await textsBy(key, 0), await textsBy(other, 20), 0).key, openTokenizer: gpt2 };
    const posteriors = (texts) =>
      texts.map((text) => readEvidence(trained, new Subject(text)).native().posterior_probabilities);
    const marked = await textsBy(key, 40);
    expect(Math.min(...posteriors(marked))).toBeGreaterThan(0.9);
    expect(Math.max(...posteriors(await textsBy(other, 60)))).toBeLessThan(0.1);
    expect(detect(marked[0], [trained]).log10P).toBe(detect(marked[0], [key]).log10P);
  });

  test('swapped folders, too few texts and other schemes are refused', async () => {
    const [marked, unmarked] = [await textsBy(key, 0), await textsBy(other, 20)];
    expect(() => trainKey(key, unmarked, marked, 0)).toThrow('no sign');
    expect(() => trainKey(key, marked, unmarked.slice(0, 2), 0)).toThrow('but got 2');
    expect(() => trainKey(other, unmarked, marked, 0)).toThrow('no detector to train');
  });
});
