import fc from 'fast-check';
import { expect, test } from 'vitest';
import { joinCutLines } from '../../src/formats/cut-lines';
import { readDocument } from '../../src/formats/read';
import { readTerminal } from '../../src/formats/terminal';
import { range } from '../support/statistics';
import { ESSAYS, rewrap } from '../support/texts';

const read = async (source, name = '-') => (await readDocument(Buffer.from(source), name)).readable;
const PROSE = 'This was shown for a while and then wiped';
const coloured = (escape) =>
  range(12)
    .map((at) => `${escape}[3${at % 8}mab`)
    .join('');

test.each([
  ['colours', 'a\x1b[1;38:5:9mb\x1b(B\x1b[mc', 'abc'],
  ['a title and a link', '\x1b]0;no\x07a\x1b]8;;http://no\x1b\\b\x1b]8;;\x1b\\c', 'abc'],
  ['a title that never ends', '\x1b]0;kept\nline', '0;kept\nline'],
  ["Ollama's spinner", '\x1b[?25l\x1b[1G⠙ \x1b[K\x1b[1G⠹ \x1b[K\x1b[2K\x1b[1Gtext\n', 'text\n'],
  ["Ollama's wrapping", 'one tw\x1b[2D\x1b[K\r\ntwo cafe\u0301\x1b[4D\x1b[K\ncafe\u0301s', 'one two cafe\u0301s'],
  ['a progress bar', '10%\r20%\r\x1b[Kdone\n', 'done\n'],
  ['backspaces', 'teh\b\bhe b\bbo\bol\bld\bd', 'the bold'],
  ['wide letters', 'a灯台\x1b[2D\x1b[K火', 'a灯火'],
  ['an edited line', 'ac\x1b[D\x1b[@b\x1b[Cxd\x1b[2D\x1b[P', 'abcd'],
  ['a line that grows', '\rone two three\rone two three fo\rone two three four\n', 'one two three four\n'],
  ['rows that are drawn again', 'a\nb\r\x1b[2K\x1b[A\x1b[2Ka\nbc\n', 'a\nbc\n'],
  ['a status line', 'wo\x1b[24;1Hstatus\x1b[3;3Hrd', 'word\nstatus'],
  ['prose that was wiped', `${PROSE}\r\x1b[Kdone\n`, `${PROSE}\ndone\n`],
  ['a cleared screen', 'one\n\x1b[H\x1b[2Jtwo', 'one\ntwo'],
  ['CR as the line end', '\x1b[1mone\rtwo\rthree', 'one\ntwo\nthree'],
  ['codes in JSON', JSON.stringify({ log: '1%\r\x1b[Ka\x1b[0mx\bb\n' }), 'ab\n'],
  ...['^[', '#033', '\\033', '\\e', '\\x1b', '\\u001b'].map((escape) => [escape, coloured(escape), 'ab'.repeat(12)]),
  ['a few codes in a program', 'red = "\\x1b[31m"', 'red = "\\x1b[31m"'],
  ['a cast of version 1', '{"version": 1, "width": 80, "stdout": [[0.1, "a"], [0.2, "b\\u001b"], [0, "[mc"]]}', 'abc'],
  [
    'a cast of version 3',
    '{"version":3,"term":{"cols":80}}\n[0.1,"o","a"]\n[0,"r","9x9"]\n[0,"i","q"]\n[1,"o","b"]',
    'ab\n\nq',
  ],
])('%s', async (_, source, shown) => {
  expect((await read(source)).text).toBe(shown);
});

test('each letter leads back to the one that was sent', () => {
  const piece = fc.constantFrom('a', 'b ', '\n', '\r\n', '\x1b[31m', '\x1b[?25l', '\x1b]0;c\x07', 'x\b\x1b[K');
  fc.assert(
    fc.property(fc.array(piece), (pieces) => {
      const source = `\x1b[m\n${pieces.join('')}`;
      const shown = readTerminal(source);
      expect(shown.text.match(/[a-z]/g) ?? []).toEqual(
        pieces.filter((each) => /^[ab]/.test(each)).map(([letter]) => letter),
      );
      for (const { index, 0: letter } of shown.text.matchAll(/[a-z]/g))
        expect(source[shown.toSource({ start: index, end: index + 1 }).start]).toBe(letter);
    }),
  );
});

test('no row of a long capture is lost', () => {
  const rows = range(1500).map((at) => `row ${at}\n`);
  expect(readTerminal(rows.join('\x1b[m')).text).toBe(rows.join(''));
});

test('lines that are wrapped between words are not taken for cut ones', () => {
  for (const { text } of ESSAYS)
    for (let width = 30; width <= 130; width++) expect(joinCutLines(rewrap(text, width))).toBeUndefined();
});
