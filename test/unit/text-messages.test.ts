import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseKeyFile } from '../../src/core/keys/key-file';
import { readEvidence } from '../../src/core/keys/variants';
import { readWords } from '../../src/core/schemes/filigree1/words';
import { Subject } from '../../src/core/schemes/scheme';
import {
  applyEdits,
  capacityOf,
  embedMessage,
  findCarriers,
  readMessages,
  removalEdits,
} from '../../src/messages/text';
import { interpolate } from '../../src/messages/text/erasure';
import { ESSAYS, fixture, jsonLinesFixture, keyFor, rewrap, unmarkedText } from '../support/texts';

const KEY = keyFor('messages');
const MESSAGE = 'This is your watermark';
const COVER = unmarkedText(600, 1);

const mark = (text, message = MESSAGE, key = KEY, target = {}) =>
  applyEdits(text, embedMessage(text, message, key, target).insertions);
const read = (text, keys = [KEY]) => readMessages(text, keys).map(({ message }) => message);
const unmark = (text) => applyEdits(text, removalEdits(findCarriers(text)));

test.each(jsonLinesFixture('formats/text-messages-v1.jsonl'))('the frozen message $message opens', (row) => {
  expect(read(row.marked, [parseKeyFile(fixture('formats/key-v1.json'), 'key')])).toEqual([row.message]);
  expect(unmark(row.marked)).toBe(row.cover);
});

test('any message comes back, and removing it restores the text', () => {
  const property = fc.property(fc.string({ unit: 'binary', minLength: 1, maxLength: 63 }), (message) => {
    const marked = mark(COVER, message);
    expect(read(marked)).toEqual([message]);
    expect(unmark(marked)).toBe(COVER);
  });
  fc.assert(property, { seed: 1, numRuns: 40 });
});

test('shards are the values of a polynomial, worked out the slow way', () => {
  const times = (a, b) => (b === 0 ? 0 : (b & 1 ? a : 0) ^ times((a << 1) ^ (a & 0x80 ? 0x11d : 0), b >> 1));
  const indexes = fc.uniqueArray(fc.nat(255), { minLength: 1, maxLength: 26 });
  const property = fc.property(indexes, fc.uint8Array({ minLength: 26 }), fc.nat(255), (known, terms, wanted) => {
    const valueAt = (x) => Uint8Array.of(terms.slice(0, known.length).reduce((sum, term) => times(sum, x) ^ term, 0));
    expect(interpolate(known.map((index) => ({ index, bytes: valueAt(index) })))(wanted)).toEqual(valueAt(wanted));
  });
  fc.assert(property, { seed: 1 });
});

describe('capacity', () => {
  test.each([3, 5, 12, 27])('%i words: an exact fit works, and one byte more is refused with the numbers', (words) => {
    const cover = unmarkedText(words, 2);
    const { bytes, places } = capacityOf(cover);
    expect([places, bytes]).toEqual([words, 10 * words - 24]);
    expect(read(mark(cover, 'x'.repeat(bytes)))).toEqual(['x'.repeat(bytes)]);
    expect(() => mark(cover, `${'x'.repeat(bytes - 1)}é`)).toThrow(
      `is ${bytes + 1} bytes and the text holds ${bytes}:`,
    );
  });

  test('no text holds more than 255 bytes', () => {
    expect(capacityOf(COVER).bytes).toBe(255);
    expect(read(mark(COVER, 'x'.repeat(255)))).toEqual(['x'.repeat(255)]);
    expect(() => mark(COVER, 'x'.repeat(256))).toThrow(/256 bytes .* at most 255/);
  });

  test('bad input is refused', () => {
    expect(() => mark('')).toThrow(/holds 0/);
    expect(() => mark(COVER, '')).toThrow(/empty/);
    expect(() => mark(COVER, '\ud83c')).toThrow(/half a character/);
    expect(() => mark(COVER, MESSAGE, { ...KEY, scheme: 'vllm' })).toThrow(/only a filigree-1 key/);
    expect(() => capacityOf('x'.repeat(2 ** 23 + 1))).toThrow(/over 8 MB/);
    expect(() => capacityOf('x'.repeat(2 ** 20 + 1), { fileName: 'a.js' })).toThrow(/over 1 MB/);
  });
});

describe('the right message or none', () => {
  const short = mark(unmarkedText(5, 3));

  test('nothing is read from unmarked text, random carriers or with a wrong key', () => {
    const wrongKeys = Array.from({ length: 200 }, (_, seed) => keyFor(seed));
    expect(read(mark(COVER), [...wrongKeys, { ...KEY, scheme: 'vllm' }])).toEqual([]);
    expect(read(COVER)).toEqual([]);
    expect(
      read(
        unmarkedText(50_000, 4).replace(/[^]/g, (letter) => String.fromCharCode(0x2061 + (letter.charCodeAt(0) % 4))),
      ),
    ).toEqual([]);
  });

  test('even a full text survives deleting, doubling or changing each character in turn', () => {
    for (let at = 0; at < short.length; at++) {
      for (const text of ['', short[at].repeat(2), '\u2063']) {
        expect(read(applyEdits(short, [{ start: at, end: at + 1, text }]))).toEqual([MESSAGE]);
      }
    }
  });

  test('a cut text gives it just when enough whole packets are left', () => {
    const third = findCarriers(short)[2].end;
    for (let end = 0; end <= short.length; end++)
      expect(read(short.slice(0, end))).toEqual(end < third ? [] : [MESSAGE]);
  });

  test('packets that have run together are read', () => {
    const joined = short.replace(/[ -~\n]/g, '');
    expect([read(joined), read(joined.slice(7)), read(joined.slice(0, -7))]).toEqual([[MESSAGE], [MESSAGE], [MESSAGE]]);
  });

  test('paragraphs from two copies give both recipients and nobody else', () => {
    const [first, second] = ['for Ada', 'for Bob'].map((message) => mark(COVER, message).split('\n\n'));
    const mixed = first.map((paragraph, at) => (at % 2 ? paragraph : second[at])).join('\n\n');
    expect(read(mixed).sort()).toEqual(['for Ada', 'for Bob']);
  });
});

test('any two paragraphs give the message, in either order and rewrapped', () => {
  const cover = Array.from({ length: 12 }, (_, seed) => unmarkedText(4 + 9 * seed, seed).replaceAll('\n\n', ' '));
  const paragraphs = mark(cover.join('\n\n')).split('\n\n');
  for (const one of paragraphs) {
    for (const other of paragraphs.filter((each) => each !== one)) {
      expect(read(rewrap(`${one} ${other}`.normalize('NFKC'), 100, '> '))).toEqual([MESSAGE]);
    }
  }
});

describe('more than one message', () => {
  const middle = COVER.indexOf(' ', COVER.length / 2);
  const once = mark(COVER, 'second half', KEY, { selection: { start: middle, end: COVER.length } });

  test('embedding twice is noticed, under any key', () => {
    expect([capacityOf(COVER).hasCarriers, capacityOf(once).hasCarriers]).toEqual([false, true]);
    expect(() => mark(once, 'again', keyFor('other'))).toThrow(/already carries a message/);
  });

  test('selections hold their own messages, which are found by key and removed one at a time', () => {
    const other = keyFor('other');
    const twice = mark(once, 'first half', other, { selection: { start: 0, end: middle } });
    const found = readMessages(twice, [KEY, other]);
    expect(found.map(({ key, message }) => [key, message])).toEqual([
      [other, 'first half'],
      [KEY, 'second half'],
    ]);
    expect(found.flatMap(({ ranges }) => ranges)).toEqual(findCarriers(twice));
    expect(applyEdits(twice, removalEdits(found[0].ranges))).toBe(once);
  });
});

test('joiners, selectors and the operators of a formula are not carriers', () => {
  expect(findCarriers('👩‍👩‍👧 ❤️ 1️⃣ 🏴󠁧󠁢󠁳󠁣󠁴󠁿 می\u200cروم क्\u200dष 葛\u{e0100} ไป\u200bมา f\u2061(2\u2062x)')).toEqual([]);
});

describe('a filigree-1 mark in the same text', () => {
  test('gives exactly the same evidence', () => {
    for (const { key, text } of ESSAYS) {
      const [before, after] = [text, mark(text, MESSAGE, key)].map((each) => readEvidence(key, new Subject(each)));
      expect(after.scores).toEqual(before.scores);
      expect(after.positions.identities).toEqual(before.positions.identities);
    }
  });

  test('has the same words in every script', () => {
    const pieces = fc.constantFrom(
      ' ',
      '\n',
      'tide',
      'é',
      'e\u0301',
      '渡船',
      'ｶﾞ',
      'カメ',
      'ไปเมือง',
      'می\u200cروم',
      '。',
      '.',
      '🌊',
    );
    const property = fc.property(fc.array(pieces, { minLength: 30 }), (parts) => {
      const cover = `one two three ${parts.join('')}`;
      expect(readWords(mark(cover, 'x'.repeat(capacityOf(cover).bytes))).stemHashes).toEqual(
        readWords(cover).stemHashes,
      );
    });
    fc.assert(property, { seed: 1, numRuns: 60 });
  });
});
