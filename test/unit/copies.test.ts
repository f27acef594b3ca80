import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { Lattice } from '../../src/copies/lattice';
import { makeCopies } from '../../src/copies/make';
import { planCopies, strengthOf } from '../../src/copies/plan';
import { preparePlan } from '../../src/copies/prepare';
import { readLeak } from '../../src/copies/read-leak';
import { decodeNames, parseReaders, withFiles } from '../../src/copies/readers';
import { Draws } from '../../src/copies/set';
import { traceLeak } from '../../src/copies/trace';
import { toTraceReport } from '../../src/core/export/trace-report';
import { log10TailsOf } from '../../src/core/stats/weighted-coins';
import { readDocument } from '../../src/formats/read';
import { applyChanges, parseChoices } from '../../src/marking/choices';
import { DENSE, wordingsFor } from '../support/chat-stand-in';
import { docxOf, folderWith } from '../support/files';
import { range } from '../support/statistics';
import { CLOSING, keyFor, OPENING, rewrap, fixturePath } from '../support/texts';

const key = keyFor('copies');
const READERS = range(100).map((at) => `Reader ${at}`);
const [ESSAY, NEWS] = DENSE;
const planOf = (choices, more) => planCopies({ name: 'draft.md', ...parseChoices(choices, 'draft'), ...more });

async function mailing(plan, readers = READERS) {
  const folder = join(folderWith(), 'copies');
  const add = (names, signal) => makeCopies({ plan, key, readers: names, folder }, signal);
  await add(readers);
  const trace = (leak, name) => traceLeak({ copies: join(folder, 'copies.json'), keys: [key], leak, name });
  return {
    folder,
    add,
    trace,
    copyOf: (name, extension = '.md') => readFileSync(join(folder, name + extension), 'utf8'),
    named: async (leak, name) => (await trace(leak, name)).readers.map((reader) => reader.name),
  };
}

test('the tails of weighted coins are those of every way that they can fall', () => {
  const coin = fc.record({
    chance: fc.double({ min: 0.01, max: 0.99, noNaN: true }),
    weight: fc.integer({ min: 1, max: 7 }),
  });
  fc.assert(
    fc.property(fc.array(coin, { maxLength: 8 }), fc.nat(20), (coins, least) => {
      const falls = range(2 ** coins.length).map((bits) =>
        coins.reduce(
          ([all, total], { chance, weight }, at) =>
            (bits >> at) & 1 ? [all * chance, total + weight] : [all * (1 - chance), total],
          [1, 0],
        ),
      );
      const expected = falls.reduce((sum, [chance, total]) => sum + (total >= least ? chance : 0), 0);
      expect(10 ** log10TailsOf(coins)(least)).toBeCloseTo(expected, 12);
    }),
  );
  expect(log10TailsOf(range(3000).map(() => ({ chance: 0.1, weight: 2 })))(6000)).toBeGreaterThanOrEqual(-300);
});

describe('reading a leak', () => {
  test.each(DENSE.map(({ kind, language, choices }) => [kind, language, choices]))(
    'a whole copy of the %s (%s) gives its own options',
    async (_, __, choices) => {
      const plan = await planOf(choices, { name: 'draft.txt' });
      const lattice = new Lattice(plan.text, plan.choices);
      let [right, wrong] = [0, 0];
      for (const reader of READERS.slice(0, 20)) {
        const options = new Draws(plan, key).optionsOf(reader);
        const changes = plan.choices.flatMap((choice, at) =>
          options[at] > 0 ? { ...choice, text: choice.others[options[at] - 1] } : [],
        );
        for (const { choice, option } of readLeak(lattice, applyChanges(plan.text, changes).text).flatMap(
          (stretch) => stretch.choices,
        ))
          if (option === options[choice]) right++;
          else wrong++;
      }
      expect([right / (20 * plan.choices.length) > 0.97, wrong / right < 0.005]).toEqual([true, true]);
    },
  );

  test.each([
    ['as it is', (text) => text],
    [
      'in capitals, wrapped and quoted in a story',
      (text) => `${OPENING}\n\n${rewrap(text.toUpperCase(), 50, '> ')}\n\n${CLOSING}`,
    ],
    [
      'with the errors of OCR',
      (text) =>
        text
          .replace(/m(?=[ae])/g, 'rn')
          .replace(/\bl/g, '1')
          .replace(/(\w{5})(\w{4})/g, '$1-\n$2')
          .replaceAll(' a ', ' a'),
    ],
    [
      'with its sentences in reverse',
      (text) =>
        text
          .split(/(?<=\.)\s+/)
          .reverse()
          .join(' '),
    ],
    ['twice over', (text) => `${text}\n\n${text}`],
  ])('two paragraphs %s name their reader alone', async (_, spoil) => {
    const { copyOf, named } = await mailing(await planOf(ESSAY.choices));
    expect(await named(spoil(copyOf('Reader 7').split('\n\n').slice(0, 2).join('\n\n')))).toEqual(['Reader 7']);
  });

  test('a mix names its makers, and nothing else names anyone', async () => {
    const plan = await planOf(`${ESSAY.choices}\n\n${NEWS.choices}`);
    const { copyOf, trace, named } = await mailing(plan);
    const [first, second] = ['Reader 1', 'Reader 2'].map((name) => copyOf(name).split('\n\n'));
    expect((await named(first.map((own, at) => (at % 2 ? own : second[at])).join('\n\n'))).sort()).toEqual([
      'Reader 1',
      'Reader 2',
    ]);
    const stranger = (await mailing(plan, ['Unlisted'])).copyOf('Unlisted');
    const leaks = [plan.text, stranger, first[0].slice(0, 80), CLOSING, ''];
    expect((await Promise.all(leaks.map((leak) => trace(leak)))).map(({ verdict }) => verdict)).toEqual([
      'too-little',
      'too-little',
      'too-little',
      'unrelated',
      'unrelated',
    ]);
  });

  test('a page is traced without its markup, and the report keeps names and text as text', async () => {
    const linked = ESSAY.choices.replaceAll(
      ' bus stop',
      ' [bus stop](https://example.com/a/long/way/to/the/timetable)',
    );
    const { copyOf, trace } = await mailing(await planOf(linked), ['<b>Reader</b>', 'Other']);
    const { readable } = await readDocument(Buffer.from(copyOf('_b_Reader__b_')), 'a.md');
    const report = await trace(docxOf(readable.text), 'leak.docx');
    const [{ leak, copy }] = report.comparisons[0].rows;
    const joined = (pieces) => pieces.map(({ text }) => text).join('');
    expect([report.passages.length, joined(copy), leak.filter(({ tells }) => tells === 'other')]).toEqual([
      1,
      joined(leak),
      [],
    ]);
    expect(toTraceReport(report, '1')).toMatch(/^(?![^]*(<b>|Other))[^]*&#60;b&#62;Reader/);
  });
});

describe('making copies', () => {
  test('a hidden message traces one pasted sentence, in Word too, where no name shows', async () => {
    const chat = async (message) => ({ text: wordingsFor(message) });
    for (const [name, input] of [
      ['a.md', ESSAY.original],
      ['a.docx', docxOf(ESSAY.original)],
    ]) {
      const { plan } = await preparePlan({ input, name, chat, withMessage: true, key, folder: folderWith() });
      const { folder, trace, named } = await mailing(plan, READERS.slice(0, 10));
      const file = readFileSync(join(folder, `Reader 7${name.slice(1)}`));
      const { text } = await readDocument(file, name);
      const sentences = text.trim().split(/(?<=\.)\s+/);
      const traced = await Promise.all(sentences.map((sentence) => trace(sentence)));
      expect(traced.map(({ readers }) => readers.map((each) => [each.name, each.hasMessage]))).toEqual(
        sentences.map(() => [['Reader 7', true]]),
      );
      expect([
        await named(text.replace(/[\u2061-\u2064]/g, '')),
        text.includes('Reader'),
        file.includes('Reader'),
      ]).toEqual([['Reader 7'], false, false]);
    }
  });

  test('later readers change no earlier copy, and nothing is overwritten or left half made', async () => {
    const plan = await planOf(ESSAY.choices);
    const { folder, add, copyOf, named } = await mailing(plan, ['A', 'B']);
    const all = () =>
      Object.fromEntries(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), 'utf8')]));
    writeFileSync(join(folder, 'D.md'), 'Mine');
    const before = all();
    await expect(add(['C', 'D'])).rejects.toThrow(/D\.md is in the way/);
    await expect(add(['C'], AbortSignal.abort())).rejects.toThrow();
    await expect(makeCopies({ plan: await planOf(NEWS.choices), key, readers: ['C'], folder })).rejects.toThrow(
      /another text/,
    );
    expect(all()).toEqual(before);
    rmSync(join(folder, 'B.md'));
    mkdirSync(join(folder, '.copies.part'));
    expect(await add(['B', 'a'])).toEqual({
      readers: [
        { name: 'B', file: 'B.md', isNew: false },
        { name: 'a', file: 'a (2).md', isNew: true },
      ],
      total: 3,
    });
    expect(all()).toMatchObject({ 'A.md': before['A.md'], 'B.md': before['B.md'] });
    expect([await named(copyOf('a (2)')), await named(copyOf('A'))]).toEqual([['a'], ['A']]);

    const fresh = folderWith();
    await expect(
      makeCopies({ plan, key, readers: READERS, folder: join(fresh, 'new') }, AbortSignal.abort()),
    ).rejects.toThrow();
    expect(readdirSync(fresh)).toEqual([]);
  });

  test('a paragraph with too few choices is pointed out', async () => {
    const plan = await planOf(`# Title\n\n${ESSAY.choices}\n\n${CLOSING}`);
    const { thin, isTraceable } = strengthOf(plan, 20, 1e-4);
    expect([thin.map(({ start, end }) => plan.text.slice(start, end)), isTraceable]).toEqual([[CLOSING], true]);
    await expect(planOf(CLOSING)).rejects.toThrow(/no wordings/);
  });
});

describe('readers', () => {
  test.each([
    ['list.txt', Buffer.from('One, Reader\r\n\r\n  Zoë  Two \n'), ['One, Reader', 'Zoë Two']],
    [
      'excel.csv',
      Buffer.from('\ufeffId,Name,Email\r\n1,"One, Reader",a@example.com\r\n,,\r\n2,Zoë Two,\r\n'),
      ['One, Reader', 'Zoë Two'],
    ],
    [
      'old.csv',
      iconv.encode('Name;Vorname\r\nMüller;Zoë\r\nZwei;Leser\r\n', 'windows-1252'),
      ['Zoë Müller', 'Leser Zwei'],
    ],
    ['unicode.txt', iconv.encode('First Name\tLast Name\r\nZoë\tTwo\r\n', 'utf-16le', { addBOM: true }), ['Zoë Two']],
    ['titled.csv', Buffer.from('Mailing list,\n\nName,Desk\nZoë Two,4\n'), ['Zoë Two']],
    [
      'bare.csv',
      Buffer.from('sep=|\n1|Reader|a@example.com\n2|Reader|b@example.com\n'),
      ['Reader (a@example.com)', 'Reader (b@example.com)'],
    ],
  ])('%s', (name, bytes, names) => {
    expect(parseReaders(decodeNames(bytes, name), name)).toEqual(names);
  });

  test.each([
    ['Zoë\nZoe\u0308', /twice/],
    ['\n \n', /no reader/],
    ['A\x1b[2J', /control character/],
  ])('%j is refused', (text, cause) => {
    expect(() => parseReaders(text, 'list.txt')).toThrow(cause);
  });

  test('each name gets a safe file of its own', () => {
    const awkward = fc.constantFrom(
      '..',
      '../a',
      'CON',
      'nul.x',
      'a',
      'A',
      'a (2)',
      'a.',
      '-rf',
      'a:b',
      'a/b',
      'copies',
      'ß',
      'SS',
      '灯'.repeat(200),
    );
    fc.assert(
      fc.property(
        fc.uniqueArray(fc.oneof(awkward, fc.string({ minLength: 1 })).filter((name) => name === name.trim())),
        (names) => {
          const files = withFiles(names, '.json', []).map(({ file }) => file);
          expect(new Set(['copies.json', ...files].map((file) => file.toUpperCase())).size).toBe(names.length + 1);
          expect(
            files.filter((file) => /[<>:"/\\|?*]|^[-.]|^(con|nul)\./i.test(file) || Buffer.byteLength(file) > 200),
          ).toEqual([]);
        },
      ),
    );
  });
});

describe('copies.json', () => {
  const frozen = fixturePath('formats/copies-1');
  const traceWith = (copies, keys = [key]) => traceLeak({ copies, keys, leak: readFileSync(join(frozen, 'Legal.md')) });

  test('format 1 traces its copy, and makes the same one again', async () => {
    const [{ name, hasMessage, log10P }] = (await traceWith(join(frozen, 'copies.json'))).readers;
    expect([name, hasMessage, log10P < -30]).toEqual(['Legal', true, true]);
    const folder = folderWith({ 'copies.json': readFileSync(join(frozen, 'copies.json')) });
    await makeCopies({ plan: (await preparePlan({ name: '', key, folder })).plan, key, readers: ['Legal'], folder });
    expect(readFileSync(join(folder, 'Legal.md'))).toEqual(readFileSync(join(frozen, 'Legal.md')));
  });

  test.each([
    [(json) => json.replace('Boredom', 'Freedom'), /has been changed/],
    [(json) => json.replace('"filigreeCopies":1', '"filigreeCopies":2'), /newer Filigree/],
    [(json) => json.replace('Legal.md', '../Legal.md'), /not a whole/],
    [(json) => json.slice(0, 500), /not a whole/],
    [(json) => json.replace(/"key":"\w/, '"key":"0').replace(/("key":"0)\w/, '$10'), /wrong key/],
  ])('damage %# is named', async (spoil, cause) => {
    const folder = folderWith({ 'copies.json': spoil(readFileSync(join(frozen, 'copies.json'), 'utf8')) });
    await expect(traceWith(join(folder, 'copies.json'))).rejects.toThrow(cause);
  });
});
