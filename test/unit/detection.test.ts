import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { detect } from '../../src/core/detection/detect';
import { segment } from '../../src/core/detection/segmentation';
import { scalesFor, WindowScan } from '../../src/core/detection/windows';
import { formatP, oddsInWords } from '../../src/core/detection/wording';
import { exponentialNull, logGammaTail } from '../../src/core/stats/gamma';
import { sum } from '../../src/core/stats/sum';
import { range } from '../support/statistics';
import { CLOSING, ESSAYS, keyFor, markedText, OPENING, overlap, unmarkedText } from '../support/texts';

const paragraphs = (...parts) => parts.join('\n\n');

describe('the gamma tail', () => {
  test('equals the Poisson sum', () => {
    fc.assert(
      fc.property(fc.integer({ min: 1, max: 300 }), fc.double({ min: 1e-3, max: 600, noNaN: true }), (count, x) => {
        let term = Math.exp(-x);
        expect(logGammaTail(count, x)).toBeCloseTo(
          Math.log(sum(range(count).map((k) => (k === 0 ? term : (term *= x / k))))),
          9,
        );
      }),
    );
  });

  // From mpmath, at 40 digits.
  test.each([
    [100, 2000, -1606.59412212],
    [10000, 20000, -3074.05251137],
    [100000, 99800, -0.306187096376],
    [1000000, 1005000, -15.0236620341],
  ])('ln Q(%d, %d)', (count, x, expected) => {
    expect(logGammaTail(count, x) / expected).toBeCloseTo(1, 6);
  });
});

describe('the window family', () => {
  const startsOf = ({ length, stride }, count) =>
    range(count - length + 1).filter((at) => at % stride === 0 || at === count - length);

  test('spends no more than the whole false-alarm budget', () => {
    fc.assert(
      fc.property(fc.integer({ min: 1, max: 5000 }), (count) => {
        const spent = scalesFor(count).map((scale) => startsOf(scale, count).length * Math.exp(scale.logShare));
        expect(sum(spent)).toBeLessThan(1 + 1e-9);
      }),
    );
  });

  test.each([
    [5, 1],
    [50, 0.9],
    [256, 0.9],
    [512, 0.65],
    [1024, 0.4],
    [100_000, 0.4],
  ])('gives the whole of %d scores the share %d', (count, share) => {
    expect(Math.exp(scalesFor(count).at(-1).logShare)).toBeCloseTo(share, 9);
  });

  test('is searched as a loop over every window would search it', () => {
    const scoreLists = fc.array(fc.integer({ min: 0, max: 9 }), { minLength: 1, maxLength: 200, size: 'max' });
    fc.assert(
      fc.property(scoreLists, fc.nat(20), fc.nat(2), (list, from, cut) => {
        const scan = new WindowScan({ scores: Float64Array.from(list), distribution: exponentialNull });
        const to = list.length - 7 * cut;
        const expected = scalesFor(list.length).flatMap((scale) => {
          const inside = startsOf(scale, list.length).filter((at) => at >= from && at + scale.length <= to);
          const logPs = inside.map(
            (at) => logGammaTail(scale.length, sum(list, at, at + scale.length)) - scale.logShare,
          );
          return inside.length > 0 ? [Math.min(...logPs)] : [];
        });
        expect(scan.peaks({ from, to }).map(({ logP }) => logP)).toEqual(expected);
      }),
    );
  });
});

test('segmentation agrees with a sum over every labelling', () => {
  const items = fc.array(fc.tuple(fc.integer({ min: -30, max: 30 }), fc.integer({ min: 1, max: 90 })), {
    minLength: 2,
    maxLength: 9,
  });
  fc.assert(
    fc.property(items, (list) => {
      const count = list.length - 1;
      const model = { logRatio: (at) => list[at][0] / 10, edgeOdds: (at) => list[at][1] / 100 };
      const bit = (labels, at) => (at < 0 ? 0 : (labels >> at) & 1);
      const weights = range(2 ** count).map((labels) =>
        range(count + 1).reduce((weight, at) => {
          const edge = bit(labels, at) === bit(labels, at - 1) ? 1 : model.edgeOdds(at);
          return weight * edge * (bit(labels, at) ? Math.exp(model.logRatio(at) - 0.01) : 1);
        }, 1),
      );
      const expected = range(count).filter(
        (at) => sum(weights.filter((_, labels) => bit(labels, at))) > sum(weights) / 2,
      );
      const found = segment({ from: 0, to: count }, model).flatMap(({ from, to }) => range(to).slice(from));
      expect(found).toEqual(expected);
    }),
  );
});

describe('verdicts', () => {
  test.each([
    [0, 'too-short'],
    [4, 'too-short'],
    [32, 'not-found'],
    [128, 'not-found'],
    [512, 'not-found'],
  ])('%i unmarked words are %s', (words, verdict) => {
    const report = detect(words ? unmarkedText(words, words) : '', [keyFor(1)]);
    expect(report).toMatchObject({ verdict, passages: [] });
    expect(report.log10P).toBeLessThanOrEqual(0);
    expect(report.keys[0].log10P).toBeLessThanOrEqual(0);
  });

  test('a p-value far below the smallest double stays finite', () => {
    const { log10P } = detect(markedText(keyFor(1), 3000), [keyFor(1)]);
    expect(log10P).toBeLessThan(-400);
    expect(formatP(log10P)).toMatch(/^\d\.\de-\d{3}$/);
  });

  test.each([0, 1, NaN])('alpha %d is refused', (alpha) => {
    expect(() => detect('text', [keyFor(1)], { alpha })).toThrow('Alpha must be');
  });

  test.each([
    [-99, 'Chance would do this less than once in a trillion trillion documents.', '1.0e-99'],
    [-15.9, 'Chance would do this about once in 7,000 trillion documents.', '1.3e-16'],
    [-10, 'Chance would do this about once in 10 billion documents.', '1.0e-10'],
    [-6.1, 'Chance would do this about once in a million documents.', '7.9e-7'],
    [-4.6, 'Chance would do this about once in 30,000 documents.', '2.5e-5'],
    [-4.001, 'Chance would do this about once in 10,000 documents.', '1.0e-4'],
    [-0.1, 'Chance would do this in most documents.', '0.79'],
  ])('log10 p = %d in words', (log10P, odds, figure) => {
    expect([oddsInWords(log10P), formatP(log10P)]).toEqual([odds, figure]);
  });
});

describe('passages', () => {
  const [{ text: essay, key }] = ESSAYS;

  test('a text that is all marked is one passage, from end to end', () => {
    expect(detect(essay, [key]).passages).toMatchObject([{ start: 0, end: essay.length, key: key.name }]);
  });

  test('essays are found in 10,000 words, and their edges are placed well', () => {
    // The search of 10,000 words costs a factor of about 10^4.5, which an essay at 1e-8 cannot pay.
    const overlaps = ESSAYS.filter(({ log10P }) => log10P < -9).map(({ text, key }, seed) => {
      const document = paragraphs(unmarkedText(4000, seed), text, unmarkedText(6000, -seed - 1));
      const { passages } = detect(document, [key]);
      expect(passages).toHaveLength(1);
      return overlap(passages[0], document, text);
    });
    expect(sum(overlaps) / overlaps.length).toBeGreaterThan(0.9);
  });

  test('each passage goes to its own key', () => {
    const three = ESSAYS.slice(0, 3);
    const document = paragraphs(OPENING, three[0].text, CLOSING, three[1].text, three[2].text, unmarkedText(200, 1));
    const { passages } = detect(document, three.map((each) => each.key).toReversed());
    expect(passages.map((passage) => passage.key)).toEqual(three.map((each) => each.key.name));
    passages.forEach(({ start, end }, at) => expect(three[at].text).toContain(document.slice(start, end)));
    expect(sum(passages.map((passage, at) => overlap(passage, document, three[at].text))) / 3).toBeGreaterThan(0.9);
  });

  test('the unmarked paragraph between two passages of one key stays out', () => {
    const marked = [1, 2].map((seed) => markedText(key, 80, { seed }));
    const document = paragraphs(marked[0], CLOSING, marked[1]);
    expect(detect(document, [key]).passages.map(({ start, end }) => document.slice(start, end))).toEqual(marked);
  });

  test('a hundred passages are all found', () => {
    const document = paragraphs(
      ...range(100).flatMap((seed) => [unmarkedText(300, seed), markedText(key, 100, { seed, choices: 6 })]),
    );
    expect(detect(document, [key]).passages.filter(({ log10P }) => log10P <= -4)).toHaveLength(100);
  });

  test('a passage pasted fifty times counts once, and every copy is found', () => {
    const copies = (count) => paragraphs(OPENING, ...range(count).flatMap(() => [essay, CLOSING]));
    const [two, fifty] = [detect(copies(2), [key]), detect(copies(50), [key])];
    expect([fifty.log10P, fifty.keys]).toEqual([two.log10P, two.keys]);
    expect(fifty.passages.map(({ start, end }) => copies(50).slice(start, end))).toEqual(Array(50).fill(essay));
    expect(new Set(fifty.passages.map(({ log10P }) => log10P)).size).toBe(1);
  });

  test('a few words quoted from a passage do not light up', () => {
    const quote = essay.split(' ').slice(20, 32).join(' ');
    const document = paragraphs(essay, unmarkedText(300, 1), `${unmarkedText(30, 2)} ${quote} ${unmarkedText(30, 3)}`);
    expect(detect(document, [key]).passages).toHaveLength(1);
  });

  test('short completions add up, and the text between them is not highlighted', () => {
    let document = '';
    for (const seed of range(150)) {
      document += `${unmarkedText(50, seed)} `;
      document += `${markedText(key, 6, { seed, before: document.slice(-40) })} `;
    }
    expect(detect(document, [key])).toMatchObject({ verdict: 'marked', key: key.name, passages: [] });
  });

  test('a passage that is mostly unmarked words is called thin', () => {
    const diluted = range(60)
      .map((seed) => `${markedText(key, 14, { seed })} ${unmarkedText(28, seed)}`)
      .join(' ');
    const thinness = (text) => [...new Set(detect(text, [key]).passages.map(({ thin }) => thin))];
    expect([thinness(diluted), thinness(essay)]).toEqual([[true], [false]]);
  });

  test('any mixture gives ordered passages, none surer than the verdict', () => {
    const part = fc.tuple(fc.boolean(), fc.integer({ min: 1, max: 150 }), fc.nat(5), fc.integer({ min: 2, max: 5 }));
    const property = fc.property(fc.array(part, { maxLength: 8 }), fc.constantFrom(' ', '\n\n'), (parts, gap) => {
      const texts = parts.map(([marked, words, seed, choices]) =>
        marked ? markedText(key, words, { seed, choices }) : unmarkedText(words, seed),
      );
      const { passages, log10P } = detect(texts.join(gap), [key]);
      passages.forEach((passage, at) => {
        expect(passage.start).toBeGreaterThanOrEqual(passages[at - 1]?.end ?? 0);
        expect(passage.end).toBeGreaterThan(passage.start);
        expect(passage.log10P).toBeGreaterThanOrEqual(log10P);
        expect(passage.log10P).toBeLessThanOrEqual(0);
        expect('pooledLog10P' in passage).toBe(passage.log10P > -4);
        expect(passage.pooledLog10P ?? passage.log10P).toBeGreaterThanOrEqual(log10P);
        expect(passage.pooledLog10P ?? passage.log10P).toBeLessThanOrEqual(-4);
      });
    });
    fc.assert(property);
  });
});
