import { deflateRawSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { toFailure } from '../../src/core/errors';
import { readDocument } from '../../src/formats/read';
import { docxOf, pdfOf, relationshipsTo, reportOn, zipOf } from '../support/files';
import { range } from '../support/statistics';
import { ESSAYS, fixture, OPENING } from '../support/texts';

const [{ text: essay, key }] = ESSAYS;
const read = (name, contents) => readDocument(Buffer.from(contents), name);
const paragraph = (text) => `<a:p><a:r><a:t>${text}</a:t></a:r></a:p>`;

const WORD = zipOf({
  '_rels/.rels': relationshipsTo(['officeDocument', '/Text/main%20part.xml']),
  'text/main part.xml': `<d>${paragraph('body')}<w:altChunk r:id="r1"/></d>`,
  'text/_rels/main part.xml.rels': relationshipsTo(['comments', 'c.xml'], ['aFChunk', '../page.rtf']),
  'text/c.xml': paragraph('comment'),
  'page.rtf': '{\\rtf1 embedded}',
});
const SLIDES = zipOf({
  'ppt/presentation.xml': '<p><p:sldId id="9" r:id="r1"/><p:sldId id="8" r:id="r0"/></p>',
  'ppt/_rels/presentation.xml.rels': relationshipsTo(['slide', 'a.xml'], ['slide', 'b.xml']),
  'ppt/a.xml': paragraph('second'),
  'ppt/b.xml': `<s>${paragraph('first')}<a:fld><a:t>1</a:t></a:fld></s>`,
  'ppt/_rels/b.xml.rels': relationshipsTo(['notesSlide', 'n.xml']),
  'ppt/n.xml': paragraph(essay),
});
const OPEN_TEXT = zipOf({
  'content.xml': `<d><t:tracked-changes><t:p>old</t:p></t:tracked-changes><t:p>a<t:note><t:note-citation>1</t:note-citation><t:p>note</t:p></t:note><t:s text:c="2"/>b</t:p></d>`,
});
const BOOK = zipOf({
  'META-INF/container.xml': '<c><rootfile full-path="book/all.opf"/></c>',
  'book/all.opf':
    '<p><item id="a" href="a.html"/><item id="b" href="b%20c.html"/><itemref idref="b"/><itemref idref="a"/><itemref idref="c"/></p>',
  'book/a.html': '<p>two</p>',
  'book/b c.html': '<p>one</p>',
});

test.each([
  ['a.docx', WORD, { text: 'body\n\nembedded\n\ncomment\n\n' }],
  ['a.pptx', SLIDES, { text: `first\n\nsecond\n\n${essay.trim()}` }],
  ['a.odt', OPEN_TEXT, { text: 'a  b\n\nnote\n\n' }],
  ['a.epub', BOOK, { text: 'one\n\ntwo\n\n', unread: ['The chapter "c" is missing.'] }],
])('%s is read in order', async (name, bytes, expected) => {
  expect(await read(name, bytes)).toMatchObject(expected);
});

test.each([
  ['a.pptx', SLIDES, { slide: 1 }],
  [
    'a.ipynb',
    { cells: [{ source: OPENING, outputs: [{ data: { 'image/png': 'AA' } }, { text: essay.split(/(?<=\n)/) }] }] },
    { cell: 1, output: 2 },
  ],
  [
    'a.ipynb',
    {
      cells: [
        { source: [], outputs: [{ output_type: 'execute_result', data: { 'text/plain': JSON.stringify(essay) } }] },
      ],
    },
    { output: 1 },
  ],
  ['a.ipynb', { worksheets: [{ cells: [{ source: '' }, { input: [essay] }] }], nbformat: 3 }, { cell: 2 }],
])('%s names the part that is marked: %#', async (name, contents, place) => {
  const { passages } = await reportOn(name, Buffer.isBuffer(contents) ? contents : JSON.stringify(contents), [key]);
  expect(passages).toMatchObject([place]);
});

describe('PDF', () => {
  const page = (number, lines) => [
    ['Collected Essays', 100, 760],
    ...lines.flatMap((line, at) => [
      [line, 100, 700 - 12 * at],
      [String(3 * number + at), 60, 700 - 12 * at],
    ]),
    [`Page ${number} of 2`, 300, 40],
  ];

  test('heads, page numbers and margin numbers leave the text, and broken words are joined', async () => {
    const pdf = pdfOf(
      page(1, ['A well-known line, and a well-', 'known one that is hy-', 'phenated and goes on to an-']),
      page(2, ['other page where', 'it comes to', 'an end.']),
    );
    expect((await read('a.pdf', pdf)).text).toBe(
      'A well-known line, and a well-\nknown one that is hyphenated and goes on to another page where\nit comes to\nan end.\n\nCollected Essays\n\n',
    );
  });

  test('a page with no text is named', async () => {
    expect((await read('a.pdf', pdfOf(['Some words.'], []))).unread).toEqual([expect.stringContaining('on page 2.')]);
  });
});

test.each([
  ['old.doc', Buffer.from('d0cf11e0a1b11ae10000', 'hex'), 'old Office format'],
  ['locked.docx', Buffer.from('d0cf11e0a1b11ae10000', 'hex'), 'needs a password'],
  ['a.xlsx', zipOf({ 'xl/workbook.xml': '' }), 'cannot read'],
  ['a.jsonl.gz', Buffer.from('1f8b0800', 'hex'), 'cut short'],
  ['a.7z', Buffer.from('377abcaf271c0004', 'hex'), 'cannot open'],
])('%s is a document that cannot be read, and no mere binary', async (name, bytes, cause) => {
  await expect(read(name, bytes)).rejects.toMatchObject({
    code: 'unreadable',
    message: expect.stringContaining(cause),
  });
});

describe('a small file that unpacks to a huge one', () => {
  /** Every entry points at the same bytes, and declares ten. */
  function lyingZip(names, packed) {
    const header = (signature, length, at, name) => {
      const bytes = Buffer.alloc(length);
      bytes.writeUInt32LE(signature);
      [
        [8, 0, 2],
        [packed.length, 10, 4],
        [10, 14, 4],
        [name.length, 18, 2],
      ].forEach(([value, offset, width]) => bytes.writeUIntLE(value, at + offset, width));
      return Buffer.concat([bytes, Buffer.from(name)]);
    };
    const body = Buffer.concat([header(0x04034b50, 30, 8, names[0]), packed]);
    const directory = Buffer.concat(names.map((name) => header(0x02014b50, 46, 10, name)));
    const end = Buffer.alloc(22);
    [
      [0x06054b50, 0],
      [0x10001 * names.length, 8],
      [directory.length, 12],
      [body.length, 16],
    ].forEach(([value, at]) => end.writeUInt32LE(value, at));
    return Buffer.concat([body, directory, end]);
  }

  test('is measured by what comes out', async () => {
    const huge = lyingZip(['word/document.xml'], deflateRawSync(Buffer.alloc(257 << 20), { level: 1 }));
    await expect(read('a.docx', huge)).rejects.toThrow('a.docx, when unpacked, is over the limit of 256 MB');
    expect(
      (await read('a.docx', lyingZip(['word/document.xml'], deflateRawSync(paragraph('longer than ten'))))).text,
    ).toBe('longer than ten\n\n');
  });

  test('is refused if its parts overlap', async () => {
    const names = range(600).map((n) => `word/document${n}.xml`);
    await expect(read('a.docx', lyingZip(names, deflateRawSync('<a/>')))).rejects.toThrow('its parts overlap');
  });
});

test.each([
  ['a.docx', WORD],
  ['b.docx', docxOf(essay)],
  ['a.pptx', SLIDES],
  ['a.odt', OPEN_TEXT],
  ['a.epub', BOOK],
  ['a.pdf', fixture('files/fr-tex-accents.pdf')],
])('a damaged %s is read, or refused by name', async (name, bytes) => {
  await fc.assert(
    fc.asyncProperty(fc.array(fc.tuple(fc.nat(bytes.length - 1), fc.nat(255)), { minLength: 1 }), async (changes) => {
      const damaged = Buffer.from(bytes);
      for (const [at, byte] of changes) damaged[at] = byte;
      expect(
        await read(name, damaged).then(
          () => name,
          (error) => toFailure(error).message,
        ),
      ).toContain(name);
    }),
  );
});
