import { createTwoFilesPatch, diffLines } from 'diff';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { check } from '../../src/check/check';
import { narrowToNewText } from '../../src/check/new-text';
import { openText } from '../../src/check/open-document';
import { lineHasher } from '../../src/core/export/line-hash';
import { addedLinesOf, parsePatch } from '../../src/formats/patch';
import { CLOSING, ESSAYS, fixture, OPENING } from '../support/texts';

const [{ text: essay, key }] = ESSAYS;
const newIn = async (text, old, added, name) => narrowToNewText(await openText({ text, name }), added, [old]);

test('a patch gives the added lines at their numbers, whatever the lines look like', () => {
  const line = fc.constantFrom('a', 'b', '', '-- a/x', '++ b/x', '@@ -1 +1 @@', 'diff --git a/x b/x', '\\ No', 'c\r');
  const text = fc.array(line, { maxLength: 25 }).map((lines) => lines.map((each) => `${each}\n`).join(''));
  fc.assert(
    fc.property(text, text, fc.nat(4), (before, after, context) => {
      const { files, rest } = parsePatch(createTwoFilesPatch('a/x', 'b/x', before, after, '', '', { context }));
      const kept = diffLines(before, after).filter(({ removed }) => !removed);
      const expected = kept
        .flatMap(({ count, added }) => Array(count).fill(added))
        .flatMap((is, at) => (is ? at + 1 : []));
      const found = addedLinesOf(files[0]).flatMap(({ line: first, endLine }) =>
        Array.from({ length: endLine - first + 1 }, (_, at) => first + at),
      );
      expect([files.map(({ path }) => path), found, rest.trim()]).toEqual([['x'], expected, '']);
    }),
  );
});

test('a merge adds only the lines that no parent had', () => {
  const { files } = parsePatch('diff --cc x\n--- a/x\n+++ b/x\n@@@ -1,3 -1,2 +1,4 @@@\n  a\n- b\n +c\n+ d\n++e\n');
  expect(addedLinesOf(files[0])).toEqual([{ line: 4, endLine: 4 }]);
});

test('marked words that are added to a paragraph are lit, and its old words are not', async () => {
  const text = `${OPENING} ${essay.replace(/\s+/g, ' ')} ${CLOSING}`;
  const { passages } = await check(await newIn(text, `${OPENING} ${CLOSING}`), { keys: [key], options: {} });
  expect(passages).toHaveLength(1);
  expect(passages[0].start).toBeGreaterThan(OPENING.length);
  expect(passages[0].end).toBeLessThan(text.length - CLOSING.length);
  expect(passages[0].end - passages[0].start).toBeGreaterThan(0.9 * essay.length);
});

test('a corrected character in Chinese adds only its neighbours', async () => {
  const old = fixture('files/zh.txt').toString();
  const { views } = await newIn(`${old.slice(0, 100)}错${old.slice(101)}`, old);
  expect(views.sourceText).toMatch(/^.{2,4}错.{2,4}$/s);
});

test('added lines are read with the markup around them', async () => {
  const page = '<html><style>\nbody { color: red }\n</style><p\nclass="a">Caf&eacute;\n</p></html>';
  const { views } = await newIn(
    page,
    '',
    [
      { line: 2, endLine: 2 },
      { line: 4, endLine: 4 },
    ],
    'a.html',
  );
  expect(views.text.subject.text.trim()).toBe('Café');
});

// The values that github/codeql-action gives in its own tests.
test.each([
  ['', 1, 'c129715d7a2bc9a3:1'],
  [' a\nb\n  \t\tc\n d', 2, '54703d4cd895b18:1'],
  [' hello; \t\r\nworld!!!\r\n\n\r  \t\tGreetings\r End\r\n', 4, 'e20e36e16fcb0cc8:1'],
  ['Lorem ipsum dolor sit amet.\n'.repeat(10), 6, 'a7f2ff13bc495cf2:6'],
])("a line has the hash that GitHub's upload gives it: %#", (text, line, hash) => {
  expect(lineHasher(text)(line)).toBe(hash);
});
