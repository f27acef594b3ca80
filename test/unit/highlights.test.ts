import { describe, expect, test } from 'vitest';
import { REPETITIVE_TEXTS } from '../../scripts/bench/human-text';
import { openText } from '../../src/check/open-document';
import { detect } from '../../src/core/detection/detect';
import { createRandom } from '../../src/core/random/uniform';
import { sum } from '../../src/core/stats/sum';
import { edgesOf, passagesWithin } from '../../src/extension/checking/document-state';
import { keyColours } from '../../src/extension/keys/key-colours';
import { reportView } from '../../src/extension/sidebar/report-view';
import { resultOfCheck } from '../../src/worker/check-result';
import { range } from '../support/statistics';
import { CLOSING, ESSAYS, fixture, keyFor, keyWith, markedText, OPENING, unmarkedText } from '../support/texts';

const within = (spans, from, to) =>
  sum(spans.map(({ start, end }) => Math.max(0, Math.min(end, to) - Math.max(start, from))));

describe('a highlight', () => {
  test('ends where a table begins, though the first word of the table is lucky', () => {
    const { passages } = detect(fixture('essay-and-table.md').toString(), [
      keyWith('c2a9dfe0d2075c418117c144bace372b'),
    ]);
    expect(passages).toMatchObject([{ start: 0, end: 578 }]);
  });

  test.each(Object.keys(REPETITIVE_TEXTS))('leaves out a neighbour that repeats itself: %s', (name) => {
    const random = createRandom(name);
    const shares = ESSAYS.flatMap(({ text, key }) => {
      const other = REPETITIVE_TEXTS[name](random);
      const after = within(detect(`${text}\n\n${other}`, [key]).passages, text.length, Infinity);
      const before = within(detect(`${other}\n\n${text}`, [key]).passages, 0, other.length);
      return [after / other.length, before / other.length];
    });
    expect(sum(shares) / shares.length).toBeLessThan(0.05);
    expect(Math.max(...shares)).toBeLessThan(0.5);
  });

  test.each([
    ['a blank line', '\n\n'],
    ['a table', `\n\n${REPETITIVE_TEXTS['Table of like rows']()}\n\n`],
  ])('covers a second copy after %s', (_, between) => {
    for (const { text, key } of ESSAYS.filter(({ log10P }) => log10P < -9)) {
      const { passages } = detect(text + between + text, [key]);
      expect(within(passages, text.length + between.length, Infinity) / text.length).toBeGreaterThan(0.8);
      expect(within(passages, text.length, text.length + between.length)).toBeLessThan(60);
    }
  });

  test('has cores that are marked, in mid-paragraph too', () => {
    const counts = range(100).map((seed) => {
      const [key, before] = [keyFor(seed), `${unmarkedText(200, seed).slice(0, -1)} `];
      const marked = markedText(key, 90, { seed, before });
      const { passages } = detect(`${before}${marked} ${unmarkedText(200, -seed - 1)}`, [key]);
      const cores = passages.flatMap((passage) => passage.cores);
      for (const each of passages)
        expect(within([...each.cores, ...edgesOf(each)], 0, Infinity)).toBe(each.end - each.start);
      return [within(cores, before.length, before.length + marked.length), within(cores, 0, Infinity), marked.length];
    });
    const [right, all, marked] = range(3).map((column) => sum(counts.map((row) => row[column])));
    expect(right / all).toBeGreaterThan(0.99);
    expect(right / marked).toBeGreaterThan(0.7);
  });

  test("is cut to a notebook's cell", () => {
    const passage = {
      start: 5,
      end: 50,
      cores: [
        { start: 6, end: 9 },
        { start: 15, end: 25 },
      ],
    };
    expect(passagesWithin([passage, { start: 60, end: 70, cores: [] }], { start: 20, end: 40 })).toEqual([
      { start: 0, end: 20, cores: [{ start: 0, end: 5 }] },
    ]);
  });
});

test('keys that share a document never share a colour, up to six', () => {
  const order = range(14).map(String);
  expect(order.slice(0, 7).map(keyColours(order, []))).toEqual([0, 1, 2, 3, 4, 5, 0]);
  const owners = ['12', '0', '6', '1'];
  expect(
    owners.map(
      keyColours(
        order,
        owners.map((fingerprint) => ({ fingerprint })),
      ),
    ),
  ).toEqual([3, 0, 2, 1]);
});

describe('the sidebar', () => {
  async function viewOf(text, keys, hidden) {
    const { report, profile } = await resultOfCheck(await openText({ text }), keys, {});
    const state = { phase: 'done', scope: 'document', span: { start: 0, end: text.length }, report, profile };
    const colourOf = keyColours(
      report.keys.map(({ fingerprint }) => fingerprint),
      report.passages,
    );
    const document = { uri: 'a', name: 'a.md', state, hidden, colourOf, placeOf: () => 'Line 1', textIn: () => '' };
    return reportView(document, { shading: false, hasMissingKeys: false, sampleFingerprint: '' });
  }
  const [first, second] = ESSAYS;

  test('plots each passage under its own key, in its own colour, and gives one figure', async () => {
    const text = [OPENING, first.text, CLOSING, second.text].join('\n\n');
    const { headline, chart, passages } = await viewOf(text, [first.key, second.key]);
    expect(chart.spans.map(({ colour }) => colour)).toEqual(['accent', 'key2']);
    for (const { from, to } of chart.spans) {
      const heights = chart.heights.slice(from * chart.heights.length, to * chart.heights.length);
      expect(sum(heights) / heights.length).toBeGreaterThan(0.4);
    }
    expect(headline.title).toMatch(/^2 passages, \d\d% of the text$/);
    expect(JSON.stringify([headline, passages]).match(/once in|p = /g)).toEqual(['once in']);
  });

  test('says why a figure in the details is stronger than the verdict', async () => {
    const keys = range(30).map((seed) => keyFor(seed));
    const views = await Promise.all(
      range(60).map((seed) => viewOf(markedText(keys[0], 50, { seed, choices: 2 }), keys)),
    );
    const puzzling = views.filter(
      ({ headline, details }) => !headline.tag && Number(details.groups[1].figures[3][1].slice(4)) < 1e-4,
    );
    expect(puzzling.length).toBeGreaterThan(0);
    for (const { details } of puzzling) expect(details.groups[0].note).toContain('allows for every key');
  });

  test('leads with a hidden message where the wording has no mark', async () => {
    const hidden = { messages: [{ message: 'Copy 17', key: first.key, ranges: [{ start: 0, end: 64 }] }] };
    expect((await viewOf(OPENING + CLOSING, [first.key], hidden)).headline.title).toBe('Hidden message found');
  });
});
