import { createHmac } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { detect } from '../../src/core/detection/detect';
import { toHtmlReport } from '../../src/core/export/html-report';
import { toJsonReport, withKeyNames } from '../../src/core/export/scan-summary';
import { validateKey } from '../../src/core/keys/key';
import { normalTags, parseTags, tagKey } from '../../src/core/keys/tags';
import { Checker } from '../../src/scan/checker';
import { range } from '../support/statistics';
import { keyFor, keyWith, markedText, unmarkedText } from '../support/texts';

const key = keyFor('tags');
const TAGS = range(300).map((at) => `customer ${at}`);

test("a tag's secret is frozen, and is the same however its letters are composed", () => {
  const known = keyWith('000102030405060708090a0b0c0d0e0f');
  expect(tagKey(known, 'acme').params).toEqual({ secret: '971919ba969a961abf77beaad0c72ee1', context: 2 });
  const message = Buffer.concat([Buffer.from('filigree tag'), Buffer.of(0), Buffer.from('Zo\u00eb')]);
  const secret = createHmac('sha256', Buffer.from(known.params.secret, 'hex')).update(message).digest().subarray(0, 16);
  expect(tagKey(known, 'Zoe\u0308').params.secret).toBe(secret.toString('hex'));
});

test('any tag gives a valid key file', () => {
  for (const tag of ['a', '🙂'.repeat(100), `a${' '.repeat(100)}b`])
    expect(validateKey(tagKey(key, tag), tag)).toEqual(tagKey(key, tag));
});

test('ruling tags out early gives the p-value and passages of trying each as a key', () => {
  const tags = TAGS.slice(0, 40);
  const property = fc.property(
    fc.nat(),
    fc.nat(60),
    fc.nat(300),
    fc.constantFrom(1e-4, 0.5),
    (seed, marked, unmarked, alpha) => {
      const text = `${unmarkedText(unmarked, seed)}\n\n${markedText(tagKey(key, tags[seed % 40]), marked, { seed, choices: 3 })}`;
      const [fast, slow] = [
        detect(text, [key], { tags, alpha }),
        detect(text, [key, ...tags.map((tag) => tagKey(key, tag))], { alpha }),
      ];
      const figures = ({ verdict, log10P, fingerprint, passages }) => [
        verdict,
        log10P,
        fingerprint,
        passages.map((each) => ({ ...each, tag: 0 })),
      ];
      expect(figures(fast)).toEqual(figures(slow));
    },
  );
  fc.assert(property, { numRuns: 150 });
});

test('unmarked text names a tag no more often than alpha allows', () => {
  const named = range(600).filter(
    (seed) => detect(unmarkedText(60, seed), [keyFor(seed)], { tags: TAGS.slice(0, 100), alpha: 0.05 }).tag,
  );
  // The mean is at most 30, and its deviation 5.3.
  expect(named.length).toBeLessThan(45);
});

test('a report lists only the tags that it found, and says when there are several', () => {
  const [first, second] = [7, 8].map((at) => markedText(tagKey(key, TAGS[at]), 200 - 10 * at, { seed: at }));
  const one = detect(first, [key], { tags: TAGS });
  expect([one.tag, one.tags, one.tagsTried, one.keys.map(({ tag }) => tag)]).toEqual([
    TAGS[7],
    undefined,
    300,
    [undefined, TAGS[7]],
  ]);
  const both = detect(`${first}\n\n${second}`, [key], { tags: TAGS });
  expect([both.tags.toSorted(), both.passages.map(({ tag }) => tag)]).toEqual(Array(2).fill(TAGS.slice(7, 9)));
});

test('an export names no customer that the user has not agreed to name', async () => {
  const text = [7, 8].map((at) => markedText(tagKey(key, TAGS[at]), 100, { seed: at })).join('\n\n');
  const results = {
    reports: [await new Checker({ keys: [key], options: { tags: TAGS } }).reportOnInput(text)],
    skipped: 0,
    failures: [],
  };
  for (const render of [toHtmlReport, toJsonReport])
    expect([results, withKeyNames(results, new Set())].map((each) => render(each, '1').includes('customer'))).toEqual([
      true,
      false,
    ]);
});

test('a list has each tag once, and a bad one is refused by its line', () => {
  expect(parseTags(' a \r\n\r\nZoe\u0308\rZo\u00eb\na\n', 'list')).toEqual(['a', 'Zo\u00eb']);
  expect(() => parseTags('a\n\nb\x1bc', 'list')).toThrow('line 3 of list holds a control character');
  expect(() => parseTags('\n', 'list')).toThrow('lists no tag');
  expect(() => normalTags(range(100_001).map(String))).toThrow('over 100,000 tags');
});
