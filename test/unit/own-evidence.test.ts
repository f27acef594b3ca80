import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { charactersWithin, putBeside, putInside } from '../../scripts/bench/interleaved';
import { BREAK, breaksIn } from '../../src/core/detection/boundaries';
import { detect, examine } from '../../src/core/detection/detect';
import { partsWithin } from '../../src/core/detection/range';
import { Views } from '../../src/core/detection/views';
import { explainPassage } from '../../src/core/detection/wording';
import { generate } from '../../src/core/generation/generate';
import { readEvidence, variantsOf } from '../../src/core/keys/variants';
import { createRandom } from '../../src/core/random/uniform';
import { Subject } from '../../src/core/schemes/scheme';
import { mean } from '../../src/core/stats/sum';
import { readSource } from '../../src/formats/read';
import { openTokenizer } from '../../src/tokenizers/tokenizer-folder';
import { range } from '../support/statistics';
import { ESSAYS, keyFor, markedText, rewrap, unmarkedText } from '../support/texts';
import { formsTitled, tokenizerFolder, tokenKey, wordEngine } from '../support/token-texts';

const gpt2 = openTokenizer(tokenizerFolder('gpt2'));
const paragraph = (words, seed) => unmarkedText(words, seed).replaceAll('\n\n', ' ');
const shareOf = (spans, within) => charactersWithin(spans, within) / (within.end - within.start);
const coresOf = (passages) => passages.flatMap(({ cores }) => cores);

/** Where each of `parts` stands in `document`, in order. */
function spansOf(parts, document) {
  let end = 0;
  return parts.map((part) => {
    const start = document.indexOf(part, end);
    expect(start).toBeGreaterThanOrEqual(0);
    end = start + part.length;
    return { start, end };
  });
}

/** Each trial has the passages of a document whose parts are marked and unmarked by turns, a marked one first. */
function expectOnlyMarkedPartsLit(trials) {
  const shares = (parity, spansIn) =>
    trials.flatMap(({ passages, parts }) =>
      parts.filter((_, at) => at % 2 === parity).map((part) => shareOf(spansIn(passages), part)),
    );
  expect(mean(shares(0, (passages) => passages))).toBeGreaterThan(0.9);
  expect(mean(shares(1, (passages) => passages))).toBeLessThan(0.06);
  expect(Math.max(...shares(1, coresOf))).toBeLessThan(0.5);
}

describe("a person's paragraph", () => {
  test.each([
    ['inside', (text, human) => putInside(text, human, '\n\n'), 0.05],
    ['before', (text, human) => putBeside(text, human, '\n\n', false), 0.02],
    ['after', (text, human) => putBeside(text, human, '\n\n', true), 0.02],
  ])('%s an essay stays unlit', (_, put, most) => {
    const trials = range(240).map((seed) => {
      const { text, key } = ESSAYS[seed % ESSAYS.length];
      const { document, human } = put(text, paragraph(40 + (seed % 20), seed));
      const { passages } = detect(document, [key]);
      const essayLit = charactersWithin(passages, { start: 0, end: Infinity }) - charactersWithin(passages, human);
      return { lit: shareOf(passages, human), solid: shareOf(coresOf(passages), human), essay: essayLit / text.length };
    });
    expect(mean(trials.map(({ lit }) => Number(lit > 0.95)))).toBeLessThanOrEqual(most);
    expect(Math.max(...trials.map(({ solid }) => solid))).toBeLessThan(0.5);
    expect(mean(trials.map(({ essay }) => essay))).toBeGreaterThan(0.85);
  });

  const asCode = (part) => rewrap(part.replaceAll('.', ''), 30, '  ').replace(/$/gm, ';');
  test.each([
    ['CRLF', 'a.txt', (part) => part, '\r\n\r\n'],
    ['single line breaks', 'a.txt', (part) => part, '\n'],
    ['single line breaks and no full stops', 'a.txt', (part) => part.replaceAll('.', ''), '\n'],
    ['wrapped lines', 'a.txt', (part) => rewrap(part, 60), '\n\n'],
    ['a sentence to a line', 'a.txt', (part) => part.replaceAll('. ', '.\n'), '\n\n'],
    ['a list of wrapped items', 'a.md', (part) => `- ${rewrap(part.replaceAll('.', ''), 70, '  ').trim()}`, '\n'],
    ['a quotation with emphasis', 'a.md', (part) => `> ${part.replace(/ (\w+) /g, ' **$1** ')}`, '\n>\n'],
    ['HTML', 'a.html', (part) => `<p class="text">${part}</p>`, ''],
    ['an HTML list', 'a.html', (part) => `<li>${part.replaceAll('.', '')}</li>`, ''],
    ['code', 'a.js', asCode, '\n\n'],
  ])('stays unlit, and so does a second, in %s', async (_, name, layOut, gap) => {
    const trials = await Promise.all(
      range(20).map(async (seed) => {
        const key = keyFor(seed);
        const parts = range(5)
          .map((at) => (at % 2 ? paragraph(42, 5 * seed + at) : `${markedText(key, 50, { seed: 5 * seed + at })}.`))
          .map(layOut);
        const text = parts.join(gap);
        const { readable } = await readSource({ text, name });
        const { passages } = examine(new Views(new Subject(text), readable), [key], {}).report;
        return { passages, parts: spansOf(parts, text) };
      }),
    );
    expectOnlyMarkedPartsLit(trials);
  });

  const forms = formsTitled('lefthash', 'SynthID', 'vLLM', 'SGLang with two keys', 'inverse transform');
  test.each(forms)('stays unlit in %s', async (_, scheme, paramsFor) => {
    const key = { ...tokenKey(scheme, paramsFor(987_654_321), { device: 'cpu' }), openTokenizer: gpt2 };
    const prompt = { kind: 'raw', text: 'Once upon a time there was' };
    const written = await generate(wordEngine(gpt2), { key, prompt, settings: { maxTokens: 100, seed: 1 } });
    const marked = written.text.trim().split(' ');
    const trials = range(12).map((seed) => {
      const parts = [`${marked.slice(0, 50).join(' ')}.`, paragraph(40, seed), `${marked.slice(50).join(' ')}.`];
      const text = parts.join(seed % 2 ? '\r\n\r\n' : '\n');
      return { passages: detect(text, [key]).passages, parts: spansOf(parts, text) };
    });
    expectOnlyMarkedPartsLit(trials);
  });
});

describe("a person's sentence in mid-paragraph", () => {
  test('stays unlit more often than not, where the mark around it is strong', () => {
    const shares = range(60).map((seed) => {
      const key = keyFor(seed);
      const [first, second] = [0, 1].map((half) => `${markedText(key, 50, { seed: 2 * seed + half })}.`);
      const parts = [first, `${paragraph(20, seed).replaceAll('.', '')}.`, second];
      const text = parts.join(' ');
      return shareOf(detect(text, [key]).passages, spansOf(parts, text)[1]);
    });
    expect(mean(shares)).toBeLessThan(0.5);
  });

  test.each(['。', '！', '。」'])('stays unlit in Chinese or Japanese, where it ends in %s', (stop) => {
    const trials = range(100).map((seed) => {
      const [key, random] = [keyFor(seed), createRandom(`han ${seed}`)];
      const anyToken = () => 0x4e00 + Math.floor(random() * 3000);
      const sampler = variantsOf(key)[0].createSampler({ before: '', after: '', random });
      const choose = () =>
        sampler.choose({ tokens: range(8).map(anyToken), probabilities: Array(8).fill(1 / 8) }, (token) =>
          String.fromCodePoint(token),
        );
      const parts = [choose, anyToken, choose].map((next) => String.fromCodePoint(...range(45).map(next)) + stop);
      const text = parts.join('');
      const { passages } = detect(text, [key]);
      expect(text.slice(0, passages.at(-1).end).endsWith(stop)).toBe(true);
      return { passages, parts: spansOf(parts, text) };
    });
    expectOnlyMarkedPartsLit(trials);
  });
});

describe('a split passage', () => {
  const key = keyFor('split');
  const parts = [`${markedText(key, 24, { seed: 1 })}.`, paragraph(40, 1), `${markedText(key, 24, { seed: 2 })}.`];
  const text = parts.join('\n\n');

  test('keeps its verdict, and lends no piece the odds of the whole', () => {
    const { verdict, log10P, passages } = detect(text, [key]);
    expect(verdict).toBe('marked');
    expect(log10P).toBe(detect(parts.join(' '), [key]).log10P);
    expect(passages.map(({ start, end }) => text.slice(start, end))).toEqual([parts[0], parts[2]]);
    for (const passage of passages) {
      expect(passage.log10P).toBeGreaterThan(-4);
      expect(passage.log10P).toBeGreaterThan(detect(text.slice(passage.start, passage.end), [key]).log10P);
      expect(passage.pooledLog10P).toBe(log10P);
      expect(explainPassage(passage)).toContain('together with the text around it');
    }
  });

  test('is split alike in a pasted copy', () => {
    const [first, last] = [1, 2].map((seed) => `${markedText(key, 40, { seed })}.`);
    const twice = [first, parts[1], last, paragraph(50, 2), first, parts[1], last].join('\n\n');
    const lit = detect(twice, [key]).passages.map(({ start, end }) => twice.slice(start, end));
    expect(lit).toEqual([first, last, first, last]);
  });
});

test.each([
  ['words', keyFor(1)],
  ['tokens', { ...tokenKey('vllm', { key: 1 }), openTokenizer: gpt2 }],
])('each break between %s is found once', (_, key) => {
  const text = 'Pi is 3.14 or so. "Yes," he\nsaid.\r\n\r\nList:\n- one\n- two\n\n            deep。次';
  const { positions } = readEvidence(key, new Subject(text));
  const breaks = breaksIn({ from: 0, to: positions.identities.length }, positions, text);
  const kinds = ['text', 'sentence', 'wrap', 'paragraph', 'line', 'line', 'paragraph', 'sentence', 'text'];
  expect([...breaks].filter((kind) => kind !== BREAK.word)).toEqual(kinds.map((kind) => BREAK[kind]));
});

test('the parts within each bound are those that a search of all ranges finds', () => {
  const ranges = fc.uniqueArray(fc.nat(40)).map((cuts) => {
    const sorted = cuts.toSorted((a, b) => a - b);
    return range(sorted.length >> 1).map((at) => ({ from: sorted[2 * at], to: sorted[2 * at + 1] }));
  });
  fc.assert(
    fc.property(ranges, ranges, (bounds, all) => {
      const clip = (bound) =>
        all.map(({ from, to }) => ({ from: Math.max(from, bound.from), to: Math.min(to, bound.to) }));
      expect(partsWithin(bounds, all)).toEqual(bounds.map((bound) => clip(bound).filter(({ from, to }) => from < to)));
    }),
  );
});
