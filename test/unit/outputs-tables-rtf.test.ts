import { describe, expect, test } from 'vitest';
import { delimiterOf } from '../../src/formats/csv';
import { readDocument } from '../../src/formats/read';
import { rowSplitter } from '../../src/formats/records/splitters';
import { fixture } from '../support/texts';

const textOf = async (name, contents) => (await readDocument(Buffer.from(contents), name)).readable.text.trim();
const source = (name) => fixture(`files/${name}`).toString().trim();

describe("a notebook's outputs", () => {
  const shown = (data) => ({ output_type: 'display_data', data });
  const printed = (text, name = 'stdout') => ({ output_type: 'stream', name, text });
  const LINE = 'One two three four five.';

  test('may be JSON', async () => {
    const text = await textOf('a.ipynb', fixture('files/nb-json.ipynb'));
    expect(text.endsWith(source('en.txt'))).toBe(true);
  });

  test.each([
    [[shown({ 'application/json': ['a', { b: 'c\nd' }], 'text/plain': '<JSON object>' })], 'a\n\nc\nd'],
    [[shown({ 'application/vnd.chat+json': LINE })], LINE],
    [[shown({ 'text/latex': ['\\emph{One} ', 'two'], 'image/png': 'AAAA' })], 'One two'],
    [[shown({ 'image/svg+xml': `<svg><text>${LINE}</text></svg>` })], LINE],
    [[shown({ 'text/x-rst': LINE })], LINE],
    [[shown({ 'text/html': '<script>draw()</script>', 'text/plain': LINE })], LINE],
    [[shown({ 'text/markdown': 'A reply:', 'application/json': { reply: LINE } })], `A reply:\n\n${LINE}`],
    [[shown({ 'text/html': `<p>${LINE}</p>`, 'application/json': { reply: LINE }, 'text/plain': LINE })], LINE],
    [[{ output_type: 'pyout', json: ['{"reply":', ` "${LINE}"}`] }], LINE],
    [[{ output_type: 'error', evalue: LINE }], LINE],
    [
      [printed('Riv'), printed('Slow!', 'stderr'), printed(['ers', ' run']), shown({}), printed('on')],
      'Rivers run\n\nSlow!\n\non',
    ],
  ])('%j', async (outputs, text) => {
    expect(await textOf('a.ipynb', JSON.stringify({ cells: [{ source: '', outputs }] }))).toBe(text);
  });
});

describe('a table under a title', () => {
  const cellsOf = (table) => {
    const splitter = rowSplitter('reply', delimiterOf(table), 'a.csv');
    return [...splitter.push(table), ...splitter.end()].map(({ text, problem }) => text ?? problem);
  };

  test('is read with and without a field', async () => {
    expect(cellsOf(source('title.csv'))).toContain(`${source('fr.txt')}\n`);
    expect(await textOf('a.csv', fixture('files/title.csv'))).toContain(`\n\n${source('fr.txt')}`);
  });

  const TITLES = [
    '',
    'Replies, March',
    'a,b',
    'Ours; yours | theirs',
    'The 12" disc, 1,5 kg\nby us, for you\n',
    'Reply',
    'Reply@@\n@@',
  ];
  test.each(TITLES)('%j hides no delimiter', (title) => {
    for (const delimiter of ',;\t|') {
      const reply = delimiter === ',' ? '"Yes, it is"' : 'Yes, it is';
      const table = `${title}\nid@reply@cost\n1@${reply}@2\n2@${reply}@3\n`.replaceAll('@', delimiter);
      for (const end of ['\n', '\r\n', '\r'])
        expect(cellsOf(table.replaceAll('\n', end))).toEqual(['Yes, it is', 'Yes, it is']);
    }
  });
});

test.each([
  [String.raw`\ansicpg1251{\fonttbl{\f0\fcharset0 A;}{\f1\fcharset1 B;}}\f0 caf\'e9 \f1\'ec\'e8\'f0`, 'café мир'],
  [String.raw`\ansicpg936{\fonttbl{\f0\fcharset0 A;}}\f0\dbch\'d6\'d0\hich\'e9`, '中é'],
  [String.raw`\pc caf\'82`, 'café'],
  [String.raw` a\nestcell b\nestcell{\*\nesttableprops\nestrow}c\column d\qmspace e`, 'a b c\nd e'],
  [String.raw`{\info{\upr{\title no}{\*\ud{\title no}}}}{\upr{?}{\*\ud{\u1078?}}}`, 'ж'],
  [
    String.raw` One{\super\chftn{\footnote\pard\plain\chftn Note.\par}} two{\*\annotation Why?} three.\par Four.`,
    'One two three.\n\nFour.\n\nNote.\n\nWhy?',
  ],
])('RTF is read as Word shows it: %s', async (body, text) => {
  expect(await textOf('a.rtf', `{\\rtf1${body}}`)).toBe(text);
});

test.each([
  ['if a<b then stop', 'if a<b then stop'],
  ['<i>a<b and c>d</i> <3 <sighs> x<', 'a<b and c>d <3 <sighs> x<'],
  ['<v.loud Ann><c.red>a</c> &lt; <font color="red">b</font><00:01.500>', 'a < b'],
])('a subtitle keeps what is no tag: %s', async (cue, text) => {
  expect(await textOf('a.srt', `1\n00:00:01,000 --> 00:00:02,000\n${cue}\n`)).toBe(text);
});
