import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { createRandom } from '../../src/core/random/uniform';
import { readWords } from '../../src/core/schemes/filigree1/words';
import { readWholeWords } from '../../src/core/text/whole-words';
import { addedText } from '../../src/record/added';
import { contentsOf, joined } from '../../src/record/contents';
import { findSameWords } from '../../src/record/same-words';
import { encodeSegment, Segment } from '../../src/record/segment';
import { sentencesIn } from '../../src/record/sentences';
import { dropEntries, listEntries } from '../../src/record/store';
import { AGENTS_CODE, PERSONS_CODE, recordIn } from '../support/record';
import { range } from '../support/statistics';
import { awkwardText, CLOSING, ESSAYS, keyFor, OPENING, rewrap, fixturePath, unmarkedText } from '../support/texts';

const filesOf = (store) => readdirSync(store).filter((name) => name.endsWith('.entries'));
const wordsOf = (text) => text.match(/[\p{L}\p{N}]+/gu) ?? [];
const ESSAY = ESSAYS[0].text.trim();

test('whole words stand where the words of the mark do, and differ past the stem', () => {
  fc.assert(
    fc.property(awkwardText, (text) => {
      const [whole, stems] = [readWholeWords(text), readWords(text)];
      expect([...whole.starts]).toEqual([...stems.starts]);
    }),
  );
  const { hashes } = readWholeWords('Lighthouse LIGHTHOUSE lіghthоuse lighthouses');
  expect([...hashes].map((hash) => hash === hashes[0])).toEqual([true, true, true, false]);
});

describe('word for word', () => {
  test('a run is found exactly if it has 12 words, with its very edges', () => {
    const { key } = recordIn();
    fc.assert(
      fc.property(fc.nat(3000), fc.integer({ min: 1, max: 40 }), fc.nat(20), fc.nat(20), (from, length, lead, tail) => {
        const words = range(3100).map((at) => `w${at}`);
        const file = encodeSegment(joined([contentsOf([words.join(' ')], 'a', key)]), key.fingerprint);
        const read = (at, count) => Buffer.from(new Uint8Array(file.subarray(at, at + count)).buffer);
        const run = words.slice(from, from + length).join(' ');
        const text = `${'x '.repeat(lead)}${run}${' y'.repeat(tail)}`;
        const found = findSameWords(text, [new Segment('file', file.length, read)], [key]);
        // One check in 255 agrees by chance, and then takes in one word too many.
        const own = found.map(({ start, end }) => text.slice(start, end).replace(/^x | y$/g, ''));
        if (length !== 11) expect(own).toEqual(length >= 12 ? [run] : []);
      }),
    );
  });

  test.each([
    ['wrapped and quoted', (text) => rewrap(text, 40, '> ')],
    ['in capitals', (text) => text.toUpperCase()],
    ['with other line ends', (text) => text.replaceAll(' ', '\r\n')],
  ])('%s, a text is found and its neighbours are not', async (_, change) => {
    const record = recordIn();
    await record.add(ESSAY);
    const [[label, text], ...others] = await record.found(`${OPENING}\n\n${change(ESSAY)}\n\n${CLOSING}`);
    expect([label, wordsOf(text), others]).toEqual(['tool', wordsOf(change(ESSAY)), []]);
  });

  test('the oldest entry has the words, and a line that a person puts in is left out', async () => {
    const record = recordIn();
    const [first, second] = [unmarkedText(60, 1), unmarkedText(60, 2)];
    await record.add(`${first}\n${second}`, 'later', { time: 2000 });
    await record.add(first, 'earlier', { time: 1000 });
    expect(await record.found(`${first}\n${second}`)).toEqual([
      ['earlier', first],
      ['later', second],
    ]);
    const other = recordIn();
    await other.add(`${first}\n${second}`);
    expect(await other.found(`${first}\nTODO mine\n${second}`)).toEqual([
      ['tool', first],
      ['tool', second],
    ]);
  });

  test("closing brackets belong to a match, lines are counted, and a table of digits is nobody's", async () => {
    const record = recordIn();
    const body =
      'for (const name of names) {\n  if (seen.has(name)) {\n    report(name, "twice over", options);\n  }\n}';
    const digits = range(60).join(', ');
    await record.add(body);
    await record.add(digits);
    const text = `function mine() {\n${body}\n}\n\nlet table = [${digits}];\n`;
    expect(await record.found(text)).toEqual([['tool', body]]);
    expect((await record.search(text)).recordedLines).toEqual({ checked: 8, byLabel: [{ label: 'tool', lines: 5 }] });
  });

  test('a text that says one thing 20,000 times is searched to its end', async () => {
    const record = recordIn();
    const text = 'the quick brown fox jumps over a lazy dog\n'.repeat(20_000).trim();
    await record.add(text);
    expect(await record.found(text)).toEqual([['tool', text]]);
  });
});

describe('what a tool added', () => {
  const added = (before, after) => addedText([before], after).flatMap(wordsOf);

  test("no word of a person's lines, however they are moved, wrapped or mixed with new ones", () => {
    const lines = (mark) =>
      fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 1, maxLength: 20 }).map((lengths) =>
        lengths.map((length, line) =>
          range(length)
            .map((at) => `${mark}${line}x${at}`)
            .join(' '),
        ),
      );
    fc.assert(
      fc.property(lines('person'), lines('agent'), fc.nat(), (persons, agents, seed) => {
        const random = createRandom(String(seed));
        const dressed = persons.map((line) =>
          line.split(' ').length > 2 && random() < 0.3 ? line.replace(' ', '\n') : `  ${line.toUpperCase()};`,
        );
        const mixed = [...dressed, ...agents]
          .map((line) => [random(), line])
          .sort(([a], [b]) => a - b)
          .map(([, line]) => line);
        expect(added(persons.join('\n'), mixed.join('\r\n')).sort()).toEqual(agents.flatMap(wordsOf).sort());
      }),
    );
  });

  test('a common line in new code stays part of it, and an edited line gives only its new words', () => {
    const before = `${PERSONS_CODE}try:\n    load_settings("a")\n`;
    expect(addedText([before], `${before}\n${AGENTS_CODE}`)).toEqual([AGENTS_CODE]);
    expect(added(PERSONS_CODE, PERSONS_CODE.replace('long before', 'many years before'))).toEqual(['many', 'years']);
  });

  test('what a reply quotes of its prompt is left out', () => {
    expect(addedText([], `${PERSONS_CODE}\n${AGENTS_CODE}`, `Improve this: ${PERSONS_CODE}`)).toEqual([AGENTS_CODE]);
  });
});

describe('the store', () => {
  const texts = range(70).map((seed) => unmarkedText(200, seed));
  const addAll = async (record, indices) => {
    for (const at of indices) await record.add(texts[at], `tool ${at % 2}`, { time: 1000 + at });
  };
  const foundOf = async (record) =>
    (await Promise.all(texts.map(record.found))).map((found) =>
      found.some(([, text], at) => at === 0 && text.length > 500),
    );

  test('it stays in few files, at under 4 bytes a word, and holds no word', async () => {
    const record = recordIn();
    await addAll(record, range(70));
    const bytes = Buffer.concat(filesOf(record.store).map((name) => readFileSync(join(record.store, name))));
    expect(filesOf(record.store).length).toBeLessThan(16);
    expect(bytes.length / (70 * 200)).toBeLessThan(4);
    expect(wordsOf(texts[0]).filter((word) => bytes.includes(word))).toEqual([]);
    expect(await foundOf(record)).toEqual(texts.map(() => true));
  });

  test('copies merge, and what was dropped stays so', async () => {
    const [mine, theirs] = [recordIn(), recordIn()];
    await addAll(mine, range(20));
    cpSync(mine.store, theirs.store, { recursive: true });
    await addAll(theirs, range(70).slice(20));
    expect(await dropEntries(mine.store, ({ label }) => label === 'tool 1')).toHaveLength(10);
    cpSync(theirs.store, mine.store, { recursive: true });
    expect(await foundOf(mine)).toEqual(texts.map((_, at) => at >= 20 || at % 2 === 0));
    expect(listEntries(mine.store)).toHaveLength(60);
  });

  test('a wrong key, a damaged file and a newer one are named, and a new entry is still kept', async () => {
    const record = recordIn();
    await record.add(ESSAY);
    const stranger = recordIn(record.store, keyFor('another'));
    await expect(stranger.found(ESSAY)).rejects.toThrow(/wrong key for the record/);
    await expect(stranger.add(ESSAY)).rejects.toThrow(record.key.fingerprint);
    const path = join(record.store, filesOf(record.store)[0]);
    const whole = readFileSync(path);
    for (const length of [0, 10, 30, 200, whole.length - 1]) {
      writeFileSync(path, whole.subarray(0, length));
      await expect(record.found(ESSAY)).rejects.toThrow(/is damaged/);
    }
    writeFileSync(path, Buffer.from(whole).fill(2, 16, 17));
    await expect(record.found(ESSAY)).rejects.toThrow(/newer Filigree/);
    // A flipped bit is not copied into a file with a good checksum.
    writeFileSync(path, Buffer.from(whole).fill(whole[300] ^ 1, 300, 301));
    await addAll(record, range(10));
    expect([filesOf(record.store).length, listEntries(record.store).length]).toEqual([11, 11]);
  });
});

describe('rewordings', () => {
  /** A sentence means its first word. */
  const meaningOf = (salt) => (sentence) => {
    const random = createRandom(salt + wordsOf(sentence)[0]);
    return Float32Array.from(range(96), () => random() - 0.5);
  };
  const modelOf = (salt) => ({ source: salt, embed: async (sentences) => sentences.map(meaningOf(salt)) });
  const telling = (ideas, words) => ideas.map((idea) => `Idea${idea} ${words} number ${idea}.`).join(' ');
  const rewordedIn = async (record, text, model = modelOf('a')) =>
    (
      await record.search(text, { embedder: { source: model.source } }, (_, sentences) => model.embed(sentences))
    ).matches.map(({ kind, start, end }) => [kind, text.slice(start, end)]);
  const [FIRST, OTHER] = ['is first put in these words as', 'comes out quite differently here as'];

  test('the same ideas in order match, in a long entry too, and a stranger between them does not', async () => {
    const record = recordIn();
    await record.add(telling(range(200), FIRST), 'tool', { model: modelOf('a') });
    const [before, after] = [telling(range(140).slice(100), OTHER), telling(range(150).slice(140), OTHER)];
    expect(await rewordedIn(record, `${before} ${telling([900], OTHER)} ${after}`)).toEqual([
      ['reworded', before],
      ['reworded', after],
    ]);
    expect(await rewordedIn(record, telling([9, 7, 5, 3, 2, 1], OTHER))).toEqual([]);
    expect(await rewordedIn(record, telling([1, 2, 3], OTHER))).toEqual([]);
    expect((await rewordedIn(record, telling(range(9), FIRST))).map(([kind]) => kind)).toEqual(['same']);
    await expect(rewordedIn(record, before, modelOf('b'))).rejects.toThrow(/one model for a record/);
    await expect(record.add(before, 'tool', { model: modelOf('b') })).rejects.toThrow(/one model for a record/);
  });

  test('sentences run over wrapped lines, and code has none', () => {
    const sentences = [
      'Dr. J. Smith went to the\nriver in the morning.',
      '“It was much too cold to swim,” she said.',
      '从前有一家老咖啡馆。',
    ];
    const text = `# A heading\n${sentences.join(' ')}\n\n${AGENTS_CODE}`;
    expect(sentencesIn(text).map(({ start, end }) => text.slice(start, end))).toEqual(sentences);
  });

  test('format 1 opens, word for word and reworded', async () => {
    const record = recordIn(fixturePath('formats/record-1'));
    expect((await record.search(AGENTS_CODE)).matches).toEqual([
      { start: 0, end: AGENTS_CODE.length, label: 'Agent “A”', date: '2026-12-25T00:00:00.000Z', kind: 'same' },
    ]);
    expect(await rewordedIn(record, telling(range(8), OTHER))).toEqual([['reworded', telling(range(8), OTHER)]]);
    expect(listEntries(record.store).map(({ label, words }) => [label, words])).toEqual([
      ['Agent “A”', 30],
      ['Writer', 80],
    ]);
  });
});
