import fc from 'fast-check';
import { expect, test } from 'vitest';
import { detect } from '../../src/core/detection/detect';
import { findSign, SignMemory } from '../../src/core/text/versions';
import { followEdits } from '../../src/extension/checking/document-state';
import { cutsInto, moveSpan } from '../../src/extension/edits';
import { Memory } from '../../src/formats/format';
import { readSource } from '../../src/formats/read';
import { toCarriers } from '../../src/messages/text/carriers';
import { createPackets } from '../../src/messages/text/packets';
import { DocumentScorer } from '../../src/worker/document-scorer';
import { range } from '../support/statistics';
import { ESSAYS, keyFor, unmarkedText } from '../support/texts';

const [{ text: essay, key }] = ESSAYS;
const apply = (text, edit) => text.slice(0, edit.offset) + edit.text + text.slice(edit.offset + edit.length);
const editIn = (size) => fc.record({ offset: fc.nat(size), length: fc.nat(12), text: fc.string() });
const check = (scorer, version, content, keys = [key]) =>
  scorer.check({ uri: 'a', version, content, keys, options: {} });

test('a span keeps its text through any edit that does not cut into it', () => {
  const text = 'before [the passage] and after';
  const span = { start: 7, end: 20 };
  fc.assert(
    fc.property(editIn(text.length), (edit) => {
      const { start, end } = moveSpan(span, edit);
      if (cutsInto(span, edit)) expect(apply(text, edit).slice(start, end)).toContain(edit.text);
      else expect(apply(text, edit).slice(start, end)).toBe('[the passage]');
    }),
  );
});

test.each([
  [
    { offset: 0, length: 0, text: 'a long paste before the passage' },
    [{ start: 41, end: 131, cores: [{ start: 51, end: 121 }] }],
  ],
  [{ offset: 50, length: 0, text: 'x' }, [{ start: 10, end: 101, cores: [{ start: 20, end: 91 }] }]],
  [{ offset: 50, length: 0, text: 'a long paste into the passage' }, []],
  [{ offset: 0, length: 200, text: '' }, []],
])('after %j the passages are %j', (edit, passages) => {
  expect(
    followEdits({ report: { passages: [{ start: 10, end: 100, cores: [{ start: 20, end: 90 }] }] } }, [edit]).report
      .passages,
  ).toEqual(passages);
});

test('scoring by edits equals scoring the edited text', async () => {
  await fc.assert(
    fc.asyncProperty(fc.array(editIn(400)), async (edits) => {
      const scorer = new DocumentScorer();
      await check(scorer, 1, { text: essay });
      expect(await check(scorer, 2, { baseVersion: 1, edits })).toMatchObject({
        uri: 'a',
        version: 2,
        report: detect(edits.reduce(apply, essay), [key]),
      });
    }),
  );
});

test('so does scoring a page by edits, which may open or close a tag', async () => {
  const page = `<p>${essay.replaceAll(' the ', ' <b>the</b>&nbsp;')}</p>`;
  const edit = fc.record({
    offset: fc.nat(400),
    length: fc.nat(12),
    text: fc.constantFrom('<', '>', '&', 'a ', '<!--', ''),
  });
  await fc.assert(
    fc.asyncProperty(fc.array(edit, { minLength: 1 }), async (edits) => {
      const scorer = new DocumentScorer();
      let last = await check(scorer, 0, { text: page });
      for (const [at, each] of edits.entries()) last = await check(scorer, at + 1, { baseVersion: at, edits: [each] });
      expect(last).toEqual(await check(new DocumentScorer(), edits.length, { text: edits.reduce(apply, page) }));
    }),
  );
});

test.each(['a.txt', 'a.md'])('and so does scoring a long %s, with its chart, after edits anywhere', async (name) => {
  const text = `${unmarkedText(15_000, 1)}\n\n${essay}\n\n${unmarkedText(15_000, 2)}`.replace(/(\w{8}) /g, '[$1](b) ');
  const checkAs = (scorer, version, content) =>
    scorer.check({ uri: 'a', name, version, content, keys: [key], options: {} });
  await fc.assert(
    fc.asyncProperty(fc.nat(text.length - 500), fc.array(editIn(400), { minLength: 1 }), async (place, near) => {
      const edits = near.map((edit) => ({ ...edit, offset: place + edit.offset }));
      const scorer = new DocumentScorer();
      let last = await checkAs(scorer, 0, { text });
      for (const [at, edit] of edits.entries())
        last = await checkAs(scorer, at + 1, { baseVersion: at, edits: [edit] });
      expect(last).toEqual(await checkAs(new DocumentScorer(), edits.length, { text: edits.reduce(apply, text) }));
    }),
    { numRuns: 25 },
  );
});

test('a sign is found wherever an edit makes or breaks one, in each text of a document', () => {
  const edit = fc.record({ offset: fc.nat(30), length: fc.nat(3), text: fc.constantFrom('', 'a', 'b', 'abc', 'c') });
  const signs = ['ab', /a.{6}c/, /[bc]{3}/g];
  fc.assert(
    fc.property(fc.constantFrom(0, 2040, 39_990), fc.array(edit, { maxLength: 30 }), (place, edits) => {
      const memory = new SignMemory();
      let source = '.'.repeat(40_000);
      for (const each of edits) {
        source = apply(source, { ...each, offset: place + each.offset });
        memory.startVersion();
        const texts = [source, source.replaceAll('a', '')];
        const found = (held) => texts.flatMap((text) => signs.map((sign) => findSign(text, sign, held)));
        expect(found(memory)).toEqual(found(undefined));
      }
    }),
    { numRuns: 100 },
  );
});

test.each([
  ['garbled letters', ' CafÃ© crÃ¨me brÃ»lÃ©e. ', { report: { repairedFrom: 'windows-1252' } }],
  [
    'a hidden message',
    ` ${createPackets(Buffer.from('Ann'), key).slice(0, 2).map(toCarriers).join(' ')} `,
    { report: { messages: [{ message: 'Ann' }] } },
  ],
])('a long text that is given %s is read as in a fresh check', async (_, pasted, expected) => {
  const [scorer, text] = [new DocumentScorer(), `${unmarkedText(9000, 1)} “—” `];
  const edit = { offset: text.indexOf(' ', 20_000), length: 0, text: pasted };
  await check(scorer, 1, { text });
  const result = await check(scorer, 2, { baseVersion: 1, edits: [edit] });
  expect(result).toMatchObject(expected);
  expect(result).toEqual(await check(new DocumentScorer(), 2, { text: apply(text, edit) }));
});

test('edits for a version that is not held are refused', async () => {
  const scorer = new DocumentScorer();
  await check(scorer, 1, { text: essay });
  expect(await check(scorer, 3, { baseVersion: 2, edits: [] })).toBeUndefined();
  scorer.forget('a');
  expect(await check(scorer, 2, { baseVersion: 1, edits: [] })).toBeUndefined();
});

test('a cached report is reused for the same text and keys, and for nothing else', async () => {
  const scorer = new DocumentScorer();
  const { report } = await check(scorer, 1, { text: essay });
  expect((await check(scorer, 2, { text: essay })).report).toBe(report);
  expect((await check(scorer, 3, { text: essay }, [{ ...key, name: 'renamed' }])).report.key).toBe('renamed');
  expect((await check(scorer, 4, { text: essay }, [{ ...keyFor(1), name: key.name }])).report.verdict).toBe(
    'not-found',
  );
});

test('the cache levels off over 2,000 edits', async () => {
  const scorer = new DocumentScorer(100_000);
  for (const version of range(2000)) await check(scorer, version, { text: `${essay} ${version}` });
  expect(scorer.reports.calculatedSize).toBeGreaterThan(90_000);
  expect(scorer.reports.calculatedSize).toBeLessThanOrEqual(100_000);
});

test('a fence that is opened or closed changes how the far sections of Markdown are read', async () => {
  const paragraph = `${'Some words and [a link](target) here. '.repeat(20)}\n\n`;
  const edit = fc.record({ offset: fc.nat(90), text: fc.constantFrom('```\n', '~~~\n', 'a ') });
  await fc.assert(
    fc.asyncProperty(fc.array(edit, { minLength: 1, maxLength: 5 }), async (edits) => {
      const [memory, parts] = [new Memory(), Array(91).fill(paragraph)];
      for (const { offset, text } of edits) {
        parts[offset] = text + parts[offset];
        const source = { text: parts.join(''), name: 'a.md' };
        const [kept, fresh] = [await readSource(source, memory), await readSource(source)];
        expect(kept.readable.text).toBe(fresh.readable.text);
      }
      let fence;
      const expected = parts.join('').replace(/^(```|~~~)|\[a link\]\(target\)/gm, (found, marks) => {
        if (marks) fence = fence === marks ? undefined : (fence ?? marks);
        return marks || fence ? found : 'a link';
      });
      const { readable } = await readSource({ text: parts.join(''), name: 'a.md' }, memory);
      expect(readable.text).toBe(expected);
      const last = readable.toSource({ start: expected.lastIndexOf('here'), end: expected.lastIndexOf('here') + 4 });
      expect(last.start).toBe(parts.join('').lastIndexOf('here'));
    }),
    { numRuns: 30 },
  );
});

test.each(['\n', '\r\n'])('a link may span two lines that end in %j', async (lineEnd) => {
  const { readable } = await readSource({ text: `See [the${lineEnd}page](target).`, name: 'a.md' });
  expect(readable.text).toBe(`See the${lineEnd}page.`);
});
