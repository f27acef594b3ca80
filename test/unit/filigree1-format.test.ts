import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { detect } from '../../src/core/detection/detect';
import { appearancesOf, identitiesIn } from '../../src/core/evidence';
import { readEvidence } from '../../src/core/keys/variants';
import { advance, START } from '../../src/core/schemes/filigree1/cursor';
import { toDraw } from '../../src/core/schemes/filigree1/log-scores';
import { readWords } from '../../src/core/schemes/filigree1/words';
import { Subject } from '../../src/core/schemes/scheme';
import { sum } from '../../src/core/stats/sum';
import { applyEdit } from '../../src/worker/document-scorer';
import { gramsOf, scoresOf, stemHashOf, stemsOf, wordOf } from '../support/reference';
import { range } from '../support/statistics';
import { awkwardText, ESSAYS, keyWith, rewrap, unmarkedText } from '../support/texts';

const SECRET = '000102030405060708090a0b0c0d0e0f';
const KEY = keyWith(SECRET);
const stemHashesOf = (text) => [...new Uint32Array(readWords(text).stemHashes)];
const scores = (text, key = KEY) => [...readEvidence(key, new Subject(text)).scores];

describe('the vectors', () => {
  test.each(["The lighthouse keeper's lamp", 'ＴＨＥ LIGHT\u200bHOUSE\r\n// k\u00e9eper\u2019s l\u0430mp!'])(
    '%j',
    (text) => {
      expect(stemsOf(text)).toEqual(['the', 'ligh', 'keep', 's', 'lamp']);
      expect(stemHashesOf(text)).toEqual([0xb40eb21c, 0x10c9c201, 0xee7b9448, 0xf60c4582, 0x6bf0ef3b]);
      expect(gramsOf(text, 2).map((gram) => wordOf(gram, SECRET))).toEqual([1022131495, 3306486047, 3080515373]);
      expect(sum(scores(text))).toBeCloseTo(3.00396772, 8);
      expect(detect(text, [KEY]).keys[0].log10P).toBeCloseTo(-0.374377135, 8);
    },
  );

  test('sharp s, identifiers and Japanese', () => {
    const text = 'Straße get_userName2 灯台を守る';
    expect(stemHashesOf(text)).toEqual(['stra', 'get', 'user', '灯', '台', 'を', '守', 'る'].map(stemHashOf));
    expect(scores(text)).toHaveLength(6);
    expect(sum(scores(text))).toBeCloseTo(3.223040884, 8);
  });

  test.each(ESSAYS)('the frozen text under $key.name', ({ text, key, log10P }) => {
    expect(detect(text, [key]).keys[0].log10P).toBeCloseTo(log10P, 5);
  });
});

describe('the fast path agrees with the reference', () => {
  test('on awkward text, in every context', () => {
    const property = fc.property(awkwardText, fc.constantFrom(1, 2, 3), (text, context) => {
      expect(scores(text, keyWith(SECRET, 'test', context))).toEqual(scoresOf(text, SECRET, context));
    });
    fc.assert(property, { numRuns: 3000 });
  });

  test('on every assigned code point, the first time and from the table', () => {
    const assigned = range(0x110000)
      .map((code) => String.fromCodePoint(code))
      .filter((each) => !/[\p{Cn}\p{Co}\p{Cs}]/u.test(each));
    const text = assigned.map((character) => `a${character}b `).join('');
    const expected = stemsOf(text).map(stemHashOf).join();
    expect(stemHashesOf(text).join() === expected).toBe(true);
    expect(stemHashesOf(text).join() === expected).toBe(true);
  });

  test.each([
    ['a long text', unmarkedText(20_000, 1)],
    [
      'one-letter words',
      range(9000)
        .map((n) => 'abcdefg'[(n * n + (n >> 4)) % 7])
        .join(' '),
    ],
    ['characters that fold to several words', 'ﷺ灯½'.repeat(2000)],
  ])('on %s', (_, text) => {
    expect(stemHashesOf(text)).toEqual(stemsOf(text).map(stemHashOf));
    expect(scores(text)).toEqual(scoresOf(text, SECRET, 2));
  });

  test("each word's range holds that word", () => {
    fc.assert(
      fc.property(awkwardText, (text) => {
        const { stemHashes, starts, ends } = readWords(text);
        const stems = stemsOf(text);
        // A character such as ½ belongs to two words, so a range may hold a little more than its own.
        stemHashes.forEach((_, at) => expect(stemsOf(text.slice(starts[at], ends[at])).join(' ')).toContain(stems[at]));
      }),
    );
  });

  test('rereading after edits gives the evidence of a fresh reading', () => {
    const edit = fc.record({ at: fc.nat(), length: fc.nat(8), text: awkwardText.map((text) => text.slice(0, 12)) });
    const property = fc.property(
      awkwardText,
      fc.array(edit, { minLength: 1, maxLength: 3 }),
      fc.constantFrom(1, 2, 3),
      (text, edits, context) => {
        const key = keyWith(SECRET, 'test', context);
        const edited = edits.reduce(
          (subject, { at, ...rest }) => applyEdit(subject, { offset: at % (subject.text.length + 1), ...rest }),
          new Subject(text + text),
        );
        expect(edited.revision).toBeDefined();
        const [reread, fresh] = [edited, new Subject(edited.text)].map((subject) => readEvidence(key, subject));
        const { offsetsBetween, ...positions } = fresh.positions;
        expect(offsetsBetween).toBeUndefined();
        // One word's offsets, before all are worked out.
        const word = edits[0].at % (positions.identities.length + 1);
        const { starts, ends } = reread.positions.offsetsBetween(word, word + 1);
        expect([starts[word], ends[word]]).toEqual([positions.starts[word], positions.ends[word]]);
        const lazy = expect.any(Function);
        expect(reread).toEqual({
          ...fresh,
          positions: { ...positions, offsetsBetween: lazy, identitiesIn: lazy, appearancesOf: lazy },
          rearranged: { original: expect.any(Float64Array), runs: expect.any(Array) },
        });
      },
    );
    fc.assert(property, { numRuns: 2000 });
  });

  test('and so it does where grams repeat before, in and after the change', () => {
    const words = (maxLength) =>
      fc.array(fc.constantFrom(...'abcdefgh'), { maxLength, size: 'max' }).map((letters) => letters.join(' '));
    const property = fc.property(words(900), fc.nat(), fc.nat(40), words(20), (text, at, length, typed) => {
      const key = keyWith(SECRET, 'test', 2);
      const edited = applyEdit(new Subject(text), { offset: at % (text.length + 1), length, text: typed });
      const [reread, fresh] = [edited, new Subject(edited.text)].map((subject) => {
        const { positions, scores } = readEvidence(key, subject);
        const part = (count, from, to) => ({ from: Math.floor(from * count), to: Math.floor(to * count) });
        const ranges = [part(scores.length, 0.1, 0.2), part(scores.length, 0.5, 1)].filter(({ from, to }) => from < to);
        const some = [
          identitiesIn(positions, part(positions.count, 0.3, 0.8)),
          ranges.length > 0 && appearancesOf(positions, ranges),
        ];
        return [...some, positions.identities, positions.firsts, scores].map(String);
      });
      expect(reread).toEqual(fresh);
    });
    fc.assert(property, { numRuns: 1000 });
  });

  test('the sampler sees the first gram that a token creates or changes', () => {
    const wholeCharacters = awkwardText.map((text) => text.replace(/\p{Cs}/gu, ''));
    const property = fc.property(
      wholeCharacters,
      wholeCharacters,
      fc.constantFrom(1, 2, 3),
      (before, token, context) => {
        const known = gramsOf(before, context);
        const expected = gramsOf(before + token, context).find((gram, at) => gram.join() !== known[at]?.join());
        const { gram } = advance(advance(START, before, context).cursor, token, context);
        expect(gram?.map((stemHash) => stemHash >>> 0)).toEqual(expected);
      },
    );
    fc.assert(property, { numRuns: 3000 });
  });
});

test.each([
  ['rewrapped', (text) => rewrap(text, 40)],
  ['as a comment', (text) => rewrap(text, 60, '  // ')],
  ['in upper case', (text) => text.toUpperCase()],
  ['with CRLF', (text) => text.replaceAll('\n', '\r\n')],
  ['with smart quotes', (text) => text.replaceAll("'", '’')],
  ['with decomposed accents', (text) => text.replaceAll('e', 'e\u0301')],
  ['with look-alikes and invisible characters', (text) => text.replaceAll('o', '\u043e\u200d')],
])('text %s keeps its p-values exactly', (_, change) => {
  const { text, key } = ESSAYS[0];
  const document = `${unmarkedText(300, 1)}\n\n${text}\n\n${unmarkedText(300, 2)}`;
  const [clean, changed] = [detect(document, [key]), detect(change(document), [key])];
  expect([changed.verdict, changed.log10P, changed.keys]).toEqual(['marked', clean.log10P, clean.keys]);
});

test.each([0, 0xffffffff])('the extreme draw %i gives a finite score and clock', (word) => {
  for (const value of [-Math.log(toDraw(word)), -Math.log(1 - toDraw(word))]) {
    expect(value).toBeGreaterThan(0);
    expect(value).toBeLessThan(23);
  }
});
