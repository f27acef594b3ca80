import { brotliCompressSync, constants, deflateSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { MAX_CONTAINER_SIZE } from '../../src/core/limits';
import { bytesLeft, newAllowance, spend } from '../../src/formats/allowance';
import { readDocument } from '../../src/formats/read';
import { docxOf, SCAN } from '../support/files';
import { fixture } from '../support/texts';

const FLATE = '/Filter/FlateDecode';
const stream = (bytes, entries = '') =>
  `<<${entries}/Length ${bytes.length}>>\nstream\n${bytes.toString('latin1')}\nendstream`;

/** A page is its commands, or a reference to `objects`, which count from 100. pdf.js finds them without an index. */
function pdfWith(pages, { objects = [], catalog = '', font = '', page = '' } = {}) {
  const resources = `/Resources<</Font<</F<</Subtype/Type1/BaseFont/Helvetica${font}>>>>/XObject<</X 100 0 R>>>>`;
  const all = [
    [1, `<</Type/Catalog/Pages 2 0 R${catalog}>>`],
    [2, `<</Type/Pages/Count ${pages.length}/Kids[${pages.map((_, n) => `${1000 + n} 0 R`).join(' ')}]>>`],
    ...objects.map((object, n) => [100 + n, object]),
    ...pages.flatMap((commands, n) => {
      const contents = / R\]?$/.test(commands) ? commands : `${2000 + n} 0 R`;
      return [
        [1000 + n, `<</Type/Page/Parent 2 0 R/MediaBox[0 0 612 792]${resources}/Contents ${contents}${page}>>`],
        [2000 + n, stream(commands)],
      ];
    }),
  ];
  const body = all.map(([number, object]) => `${number} 0 obj\n${object}\nendobj\n`).join('');
  return Buffer.from(`%PDF-1.7\n${body}trailer <</Root 1 0 R>>`, 'latin1');
}

const at = (x, y, text, state = '') => `q BT /F 10 Tf ${state} ${x} ${y} Td (${text}) Tj ET Q `;
const read = (pdf, allowance) => readDocument(pdf, 'a.pdf', undefined, allowance);
const flat = (text) => text.trim().replace(/\s+/g, ' ');
const textOf = async (pdf) => flat((await read(pdf)).readable.text);
const LINE = 'All little villages fill a hill, I feel.';

describe('words', () => {
  test.each([
    ['overprint-glyph.pdf', 'en.txt'],
    ['overprint-word.pdf', 'en.txt'],
    ['spaced-1.2.pdf', 'en.txt'],
    ['cols-rowwise.pdf', 'en.txt'],
    ['ru-chromium-spaced-columns.pdf', 'ru.txt'],
    ['fr-libreoffice-embossed.pdf', 'fr.txt'],
  ])('%s holds %s', async (name, source) => {
    expect(await textOf(fixture(`files/${name}`))).toContain(flat(fixture(`files/${source}`).toString()));
  });

  test.each([-1.2, -0.5, 0.5, 1, 3, 9])('letters may be spaced by %s points', async (spacing) => {
    const pdf = pdfWith([at(40, 700, LINE, `${spacing} Tc`) + at(40, 688, 'So.', `${spacing} Tc`)]);
    expect(await textOf(pdf)).toBe(`${LINE} So.`);
  });

  test.each([0, 110, 400])('no spaces need be drawn between words whose letters lie %s apart', async (spacing) => {
    const glyphs = [...LINE].map((glyph) => (glyph === ' ' ? -280 : `(${glyph}) ${-spacing}`));
    expect(await textOf(pdfWith([`BT /F 10 Tf 40 700 Td [${glyphs.join(' ')}] TJ ET`]))).toBe(LINE);
  });

  test('one word may be spaced out, and words of one letter stay apart', async () => {
    const commands =
      'BT /F 10 Tf 40 700 Td (Only the very ) Tj 2 Tc (best) Tj 0 Tc [( of all) -300 (a) -300 (b) -300 (c) -300 (words)] TJ ET';
    expect(await textOf(pdfWith([commands]))).toBe('Only the very best of all a b c words');
  });

  test.each([
    [0, 0],
    [0.3, 0],
    [1.5, 0],
    [2, -2],
    [-3, 3],
  ])('a copy that is moved by %s, %s is read once', async (x, y) => {
    expect(await textOf(pdfWith([at(40, 700, LINE) + at(40 + x, 700 + y, LINE)]))).toBe(LINE);
  });

  test('Hebrew is put in the order of reading, and its numbers stay', async () => {
    const font = '/Encoding<</Differences[97/afii57664/afii57665/afii57666]>>';
    expect(await textOf(pdfWith([at(40, 700, 'cbaa 12.5 abc')], { font }))).toBe('גבא 12.5 אאבג');
  });
});

describe('columns', () => {
  const COLUMNS = [
    ['The river rises in the hills and', 'runs down to the old mill, where', 'it turns a wheel that has not'],
    ['ground any corn for years. Below', 'the mill it widens and slows, and', 'herons stand in the shallows'],
    ['waiting for the fish that come up', 'from the sea in the early spring', 'of every year.'],
  ];
  const rowByRow = (columns, drop = 0) =>
    [0, 1, 2]
      .flatMap((row) => columns.map((lines, n) => at(40 + 165 * n, 680 - 12 * row - drop * n, lines[row])))
      .join('');
  const TITLE = 'A title that is long enough to run across the gutters of all the columns that lie below it';

  test.each([
    [2, 0],
    [3, 0],
    [3, 5],
  ])('%s that are drawn row by row, each %s lower, are read in turn', async (count, drop) => {
    const columns = COLUMNS.slice(0, count);
    expect(await textOf(pdfWith([at(40, 700, TITLE) + rowByRow(columns, drop)]))).toBe(
      [TITLE, ...columns.flat()].join(' '),
    );
  });

  test.each([
    [COLUMNS[0], ['1,200.50', '18.00', '7.25']],
    [['north', 'south', 'east'], COLUMNS[1]],
    [
      ['Where does the river rise', 'What does it turn there', 'Who waits in the water'],
      ['High up in the hills', 'The wheel of a mill', 'Several hungry herons'],
    ],
  ])('a table keeps its rows: %#', async (left, right) => {
    expect(await textOf(pdfWith([rowByRow([left, right])]))).toBe(
      left.map((cell, row) => `${cell} ${right[row]}`).join(' '),
    );
  });

  test('single letters in cells are no word', async () => {
    const cells = [...'YNYNYN'].map((letter, n) => at(40 + 20 * n, 700, letter));
    expect(await textOf(pdfWith([cells.join('')]))).toBe('Y N Y N Y N');
  });
});

describe('what was not read', () => {
  const WRITTEN = Array.from({ length: 10 }, (_, n) => at(40, 600 - 12 * n, LINE)).join('');
  const picture = stream('x', '/Subtype/Image/Width 1/Height 1');
  const BACKGROUND = 'q 612 0 0 792 0 0 cm /X Do Q ';

  test.each([
    ['a scan', SCAN, 'No text could be read on page 2.'],
    ['a scan with a page number', BACKGROUND + at(300, 30, '2'), 'No text could be read on page 2.'],
    ['a scan with a stamp', SCAN + ' ' + at(300, 400, 'RECEIVED'), 'beside a large picture could be read on page 2.'],
    ['outlines', `0 0 m ${'1 2 3 4 5 6 c '.repeat(600)} f`, 'No text could be read on page 2.'],
    ['a missing stream', '999 0 R', 'missing from page 2,'],
    ['a stream that starts wrongly', '101 0 R', 'missing from page 2,'],
    ['a wrong checksum', '102 0 R', 'missing from page 2,'],
    ['broken commands', `${WRITTEN} ${'1 '.repeat(40)} ${WRITTEN}`, 'missing from page 2,'],
    ['a blank page', '1 g 0 0 612 792 re f', undefined],
    ['a page with only its number', at(300, 30, '2'), undefined],
    ['a scan whose text was recognised', SCAN + ' ' + at(300, 400, 'The End', '3 Tr'), undefined],
  ])('%s', async (_, commands, note) => {
    const { unread } = await read(
      pdfWith([WRITTEN, commands], {
        objects: [
          picture,
          stream('?'.repeat(99), FLATE),
          stream(deflateSync(WRITTEN).fill(0, deflateSync(WRITTEN).length - 4), FLATE),
        ],
      }),
    );
    expect(unread).toEqual(note && [expect.stringContaining(note)]);
  });

  test('a background is no scan', async () => {
    const pages = [BACKGROUND + WRITTEN, BACKGROUND + at(40, 400, 'Questions?')];
    expect((await read(pdfWith(pages, { objects: [picture] }))).unread).toBeUndefined();
  });

  test('attached files are read or named', async () => {
    const file = (name, number) => `<</F(${name})/EF<</F ${number} 0 R>>>>`;
    const { readable, unread } = await read(
      pdfWith([at(40, 400, 'Cover.')], {
        objects: [docxOf('In Word.'), pdfWith([at(40, 400, 'Pinned.')]), pdfWith([SCAN])].map((bytes) =>
          stream(deflateSync(bytes), FLATE),
        ),
        catalog: `/Names<</EmbeddedFiles<</Names[(a)${file('a.docx', 100)}(b)${file('scan.pdf', 102)}]>>>>`,
        page: `/Annots[<</Subtype/FileAttachment/Rect[0 0 9 9]/FS${file('b.pdf', 101)}>>]`,
      }),
    );
    expect(flat(readable.text)).toBe('Cover. Pinned. In Word.');
    expect(unread).toEqual([expect.stringContaining('The attachment scan.pdf has no text layer')]);
  });
});

describe('the allowance', () => {
  const LEFT = 3 << 20;
  const nearlySpent = () => {
    const allowance = newAllowance('all.zip');
    spend(allowance, MAX_CONTAINER_SIZE - LEFT);
    return allowance;
  };
  const spaces = (megabytes) => Buffer.alloc(megabytes << 20, ' ');
  const [large, small] = [deflateSync(spaces(4)), deflateSync(spaces(1))];
  const TEXT = at(40, 400, 'Some words.');
  /** Each code stands for one space more than the last, and the table is cleared before codes need ten bits. */
  const lzw = () => {
    const codes = [256, 32, ...Array.from({ length: 246 }, (_, n) => 258 + n)];
    const bits = codes.map((code) => code.toString(2).padStart(9, '0')).join('');
    return Buffer.from(
      bits
        .repeat(150)
        .match(/.{8}/g)
        .map((byte) => parseInt(byte, 2)),
    );
  };
  const quickly = { params: { [constants.BROTLI_PARAM_QUALITY]: 1 } };

  test.each([
    ['Flate', () => stream(large, FLATE)],
    ['Flate twice', () => stream(deflateSync(large), '/Filter[/FlateDecode/FlateDecode]')],
    ['hexadecimal in front', () => stream(large.toString('hex'), '/Filter[/ASCIIHexDecode/FlateDecode]')],
    [
      'a predictor',
      () => stream(deflateSync(Buffer.alloc(4 << 20)), `${FLATE}/DecodeParms<</Predictor 12/Columns 99>>`),
    ],
    ['RunLength', () => stream('\x81 '.repeat(40_000), '/Filter/RunLengthDecode')],
    ['LZW', () => stream(lzw(), '/Filter/LZWDecode')],
    ['Brotli', () => stream(brotliCompressSync(spaces(4), quickly), '/Filter/BrotliDecode')],
  ])('counts %s, in a page and in a font', async (_, make) => {
    const objects = [make()];
    for (const pdf of [pdfWith(['100 0 R'], { objects }), pdfWith([TEXT], { objects, font: '/ToUnicode 100 0 R' })])
      await expect(read(pdf, nearlySpent())).rejects.toThrow('all.zip, when unpacked, is over the limit of 256 MB');
  });

  test.each([
    ['one stream on many pages', Array(4).fill('100 0 R'), stream(small, FLATE)],
    ['one stream many times on a page', [`[${'100 0 R '.repeat(4).trim()}]`], stream(small, FLATE)],
    ['one form on many pages', Array(4).fill('/X Do'), stream(small, `/Subtype/Form${FLATE}`)],
  ])('counts %s', async (_, pages, object) => {
    await expect(read(pdfWith(pages, { objects: [object] }), nearlySpent())).rejects.toMatchObject({
      code: 'too-large',
    });
  });

  test('counts a page once and a picture never, also when files are read together', async () => {
    const objects = [stream(large, `/Subtype/Image${FLATE}`), stream(deflateSync(`${TEXT}/X Do${spaces(2)}`), FLATE)];
    const allowances = [nearlySpent(), nearlySpent()];
    const documents = await Promise.all(allowances.map((each) => read(pdfWith(['101 0 R'], { objects }), each)));
    expect(documents.map(({ text }) => flat(text))).toEqual(['Some words.', 'Some words.']);
    for (const allowance of allowances) expect(bytesLeft(allowance) / 2 ** 20).toBeCloseTo(1, 1);
  });
});

test('reading leaves nothing on Object.prototype', async () => {
  await read(pdfWith([at(40, 400, 'Some words.')]));
  expect('pageDict' in {}).toBe(false);
});
