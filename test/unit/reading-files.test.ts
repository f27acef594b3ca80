import { symlinkSync } from 'node:fs';
import { join, relative } from 'node:path';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { detect } from '../../src/core/detection/detect';
import { createRandom } from '../../src/core/random/uniform';
import { decodeText } from '../../src/core/text/decode';
import { lineLocator } from '../../src/core/text/lines';
import { readDocument } from '../../src/formats/read';
import { walk } from '../../src/sources/walk';
import { docxOf, docxWithBody, folderWith, notebookOf, pdfOf, PNG, reportOn } from '../support/files';
import { range } from '../support/statistics';
import { CLOSING, ESSAYS, OPENING, rewrap } from '../support/texts';

const TEXTS = {
  english: `${CLOSING} The keeper’s “café” — a naïve façade — cost £5.`,
  french:
    'Le gardien du phare était déjà monté à la lanterne quand la tempête est arrivée. Il a écrit dans son carnet que la mer ne lui avait jamais paru aussi près de la maison, et que les bateaux sont rentrés très tôt.',
  german:
    'Der Wärter stieg früh die Treppe hinauf und prüfte das große Licht. Über dem Meer lag dichter Nebel, und die Schiffe mussten draußen warten, bis es wieder hell wurde.',
  polish:
    'Latarnik wszedł po schodach, żeby zapalić światło przed nadejściem burzy. Przez całą noc patrzył na morze i nie wiedział, czy łodzie wrócą do portu, ale rano wszystkie stały już przy brzegu.',
  turkish:
    'Fener bekçisi fırtına başlamadan önce merdivenlerden çıktı ve ışığı yaktı. Bütün gece denize baktı, balıkçıların limana dönüp dönmeyeceğini bilmiyordu, ama sabah bütün tekneler kıyıdaydı.',
  russian:
    'Смотритель маяка поднялся по лестнице и зажёг свет до начала бури. Всю ночь он смотрел на море и не знал, вернутся ли лодки в порт, но утром все они стояли у берега.',
  greek:
    'Ο φαροφύλακας ανέβηκε τη σκάλα και άναψε το φως πριν από την καταιγίδα. Όλη τη νύχτα κοιτούσε τη θάλασσα και δεν ήξερε αν οι βάρκες θα γυρίσουν στο λιμάνι.',
  japanese:
    '灯台守は嵐が来る前に階段を上って、明かりをつけました。一晩中海を見ていましたが、船が港に戻るかどうかは分かりませんでした。朝になると、すべての船が岸に並んでいました。',
  chinese:
    '灯塔的看守人在暴风雨到来之前走上楼梯，点亮了灯。他整个晚上都在看着大海，不知道那些船能不能回到港口。到了早上，所有的船都已经停在岸边了。',
  korean:
    '등대지기는 폭풍이 오기 전에 계단을 올라가서 불을 켰다. 그는 밤새 바다를 보고 있었지만 배들이 항구로 돌아올지 알 수 없었다. 아침이 되자 모든 배가 해안에 있었다.',
};

describe('encodings', () => {
  const unicode = ['utf-8', 'utf-16le', 'utf-16be', 'utf-32le', 'utf-32be'].flatMap((name) => [
    [name, true],
    [name, false],
  ]);

  test.each(unicode)('%s, byte-order mark %s, in every language', (encoding, addBOM) => {
    for (const text of Object.values(TEXTS))
      expect(decodeText(iconv.encode(text, encoding, { addBOM }), 'f')).toEqual({ text, encoding });
  });

  test.each([
    ['english', 'windows-1252'],
    ['french', 'windows-1252'],
    ['german', 'windows-1252'],
    ['english', 'macintosh'],
    ['french', 'macintosh'],
    ['german', 'cp850'],
    ['polish', 'windows-1250'],
    ['polish', 'iso-8859-2'],
    ['turkish', 'windows-1254'],
    ['russian', 'windows-1251'],
    ['russian', 'koi8-r'],
    ['greek', 'windows-1253'],
    ['japanese', 'shift_jis'],
    ['japanese', 'euc-jp'],
    ['chinese', 'gbk'],
    ['korean', 'euc-kr'],
  ])('%s in %s', (language, encoding) => {
    expect(decodeText(iconv.encode(TEXTS[language], encoding), 'f').text).toBe(TEXTS[language]);
  });

  test('an ambiguous file gets a message, and naming the encoding settles it', () => {
    const bytes = iconv.encode('мир', 'windows-1251');
    expect(() => decodeText(bytes, 'f')).toThrow(/could be .* or .*--encoding/);
    expect(decodeText(bytes, 'f', 'windows-1251').text).toBe('мир');
  });

  test('a named encoding leaves UTF-8 files alone', () => {
    expect(decodeText(Buffer.from(TEXTS.french), 'f', 'windows-1251').text).toBe(TEXTS.french);
  });

  test('UTF-8 that is cut short, or has a stray NUL, is still UTF-8', () => {
    expect(decodeText(Buffer.from(TEXTS.russian).subarray(0, 101), 'f')).toMatchObject({ encoding: 'utf-8' });
    expect(decodeText(Buffer.from([...Buffer.from(TEXTS.french), 0xff]), 'f')).toMatchObject({
      encoding: 'utf-8',
      damaged: true,
    });
    expect(decodeText(Buffer.from(`${CLOSING}\0`), 'f').encoding).toBe('utf-8');
  });

  test('binary files are refused', () => {
    const random = createRandom('binary');
    const noise = range(200).map(() => Buffer.from(range(512).map(() => 256 * random())));
    for (const bytes of [PNG, Buffer.alloc(4096), Buffer.from(Int32Array.from(range(500)).buffer), ...noise]) {
      expect(() => decodeText(bytes, 'f')).toThrow('f is a binary file');
    }
  });
});

describe('documents', () => {
  const [{ text: essay, key }] = ESSAYS;
  const clean = [OPENING, essay, CLOSING];
  const read = (name, bytes) => reportOn(name, bytes, [key]);

  test.each([
    ['a.ipynb', notebookOf(...clean), { cell: 2, line: 1 }],
    ['a.docx', docxOf(clean.join('\n')), { line: 5 }],
    ['a.pdf', pdfOf(...clean.map((part) => rewrap(part, 90).split('\n'))), { page: 2, line: 1 }],
  ])('%s scores as its text does, under any name', async (name, bytes, place) => {
    const { log10P, keys } = detect(clean.join('\n\n'), [key]);
    expect(await read(name, bytes)).toMatchObject({ log10P, keys, passages: [place] });
    expect(await read('-', bytes)).toMatchObject({ log10P });
  });

  test('Word: tracked changes are accepted, and nothing is read twice', async () => {
    const run = (text) => `<w:r><w:t>${text}</w:t></w:r>`;
    const body = `<w:p><w:pPr><w:tabs><w:tab/></w:tabs></w:pPr>${run('a &amp;')}<w:del><w:r><w:delText>old</w:delText></w:r></w:del>
      <w:r><w:tab/></w:r><w:ins>${run('new')}</w:ins><mc:Fallback>${run('copy')}</mc:Fallback></w:p>`;
    expect((await readDocument(docxWithBody(body), 'a.docx')).text).toBe('a &\tnew\n\n');
  });

  test.each([
    ['a.ipynb', '{"cells": [', 'is damaged or is not a notebook'],
    ['a.docx', docxOf(essay).subarray(0, 200), 'is damaged or is not a Word document'],
    ['a.pdf', '%PDF-1.4 and no more', 'is damaged or is not a PDF'],
    ['scan.pdf', pdfOf([]), 'has no text layer'],
  ])('a bad %s is named', async (name, bytes, cause) => {
    await expect(read(name, bytes)).rejects.toThrow(`${name} ${cause}`);
  });

  test.each(['a.txt', 'a.ipynb', 'a.docx', 'a.pdf'])('an empty %s is too short', async (name) => {
    expect((await read(name, '')).verdict).toBe('too-short');
  });
});

test('lines are counted as splitting would count them, in any order', () => {
  fc.assert(
    fc.property(fc.array(fc.constantFrom('a', '\n', 'b\r\n', '\rc')), fc.array(fc.nat()), (pieces, picks) => {
      const locate = lineLocator(pieces.join(''));
      for (const pick of picks) {
        const before = pieces.slice(0, pick % (pieces.length + 1)).join('');
        const lines = before.split(/\r\n|\r|\n/);
        expect(locate(before.length)).toEqual({ line: lines.length, column: lines.at(-1).length + 1 });
      }
    }),
  );
});

describe('walking a folder', () => {
  const repository = () => {
    const names = [
      'a.md',
      'b.log',
      'c.tmp',
      'private.txt',
      'build/x.md',
      'docs/keep.log',
      'docs/d.log',
      'docs/e.md',
      'docs/old/f.md',
    ];
    const root = folderWith({
      ...Object.fromEntries(names.map((name) => [name, ''])),
      '.git/info/exclude': 'private.txt',
      '.gitignore': '\ufeff*.log\r\n/build/\r\n.*ignore\r\n',
      '.filigreeignore': '*.tmp',
      'docs/.gitignore': '!keep.log\nold',
    });
    symlinkSync(root, join(root, 'docs', 'loop'));
    return root;
  };

  test.each([
    ['.', {}, ['a.md', 'docs/e.md', 'docs/keep.log']],
    ['docs', {}, ['docs/e.md', 'docs/keep.log']],
    ['build', {}, ['build/x.md']],
    ['.', { exclude: ['/**/e.md'] }, ['a.md', 'docs/keep.log']],
    [
      'docs',
      { honourIgnoreFiles: false },
      ['docs/.gitignore', 'docs/d.log', 'docs/e.md', 'docs/keep.log', 'docs/old/f.md'],
    ],
  ])('%s with %j', async (folder, options, expected) => {
    const root = repository();
    expect((await walk(join(root, folder), options)).map(({ origin }) => relative(root, origin.path))).toEqual(
      expected,
    );
  });
});
