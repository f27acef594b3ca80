import fc from 'fast-check';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { requireText, decodeText, SNIFF_BYTES } from '../../src/core/text/decode';
import { StreamDecoder } from '../../src/core/text/stream-decoder';
import { readSource } from '../../src/formats/read';
import { recordsIn } from '../../src/formats/records/stream';
import { fixture } from '../support/texts';

const [english, french, russian, chinese, message] = ['en', 'fr', 'ru', 'zh', 'message'].map((name) =>
  fixture(`files/${name}.txt`).toString().trim(),
);
const JAPANESE = '灯台守は嵐が来る前に階段を上って、明かりをつけました。';
const wide = (text, addBOM = false, encoding = 'utf-16le') => iconv.encode(text, encoding, { addBOM });
const join = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));

const LOGS = fc.array(
  fc.record({
    line: fc.constantFrom(english, french, russian, chinese, message, JAPANESE, 'Done.', 'Run 2 of 10: ok'),
    end: fc.constantFrom('\n', '\r\n'),
    encoding: fc.constantFrom('utf-8', 'utf-16le'),
    addBOM: fc.boolean(),
  }),
  { minLength: 1, maxLength: 6 },
);
const bytesOf = (log) =>
  join(...log.map(({ line, end, encoding, addBOM }) => iconv.encode(line + end, encoding, { addBOM })));
const textOf = (log) => log.map(({ line, end }) => line + end).join('');

test('lines may change their encoding any number of times', () => {
  fc.assert(
    fc.property(LOGS, (log) => {
      expect(decodeText(bytesOf(log), 'f').text.replaceAll('\ufeff', '')).toBe(textOf(log));
    }),
    { numRuns: 300 },
  );
});

test('and a log of records may arrive in any pieces', () => {
  fc.assert(
    fc.property(LOGS, fc.integer({ min: 20, max: 3000 }), (lines, size) => {
      const log = lines.map((each) => ({ ...each, line: JSON.stringify({ reply: each.line }) }));
      const bytes = join('start\n', bytesOf(log));
      const decoder = new StreamDecoder(bytes.subarray(0, 6), 'f');
      let text = '';
      for (let at = 0; at < bytes.length; at += size) text += decoder.write(bytes.subarray(at, at + size));
      expect(text + decoder.end()).toBe(`start\n${textOf(log)}`);
    }),
    { numRuns: 200 },
  );
});

test.each([
  [
    'with no line ends',
    join(english, wide(french), russian, wide(chinese, true)),
    english + french + russian + chinese,
  ],
  [
    'big-endian',
    join(wide('Started.\r\n', true, 'utf-16be'), `${french}\n`, wide(russian, true, 'utf-16be')),
    `Started.\r\n${french}\n${russian}`,
  ],
  ['windows-1251', join(wide('Started.\r\n', true), iconv.encode(russian, 'cp1251')), `Started.\r\n${russian}`],
  [
    'windows-1252',
    join(iconv.encode(`${french}\r\n`, 'cp1252'), wide(`${russian}\r\n`), chinese),
    `${french}\r\n${russian}\r\n${chinese}`,
  ],
  ['late', join(`${english}\n`.repeat(40), wide(french)), `${english}\n`.repeat(40) + french],
  ['late, the other way', join(wide(`${english}\n`.repeat(40), true), french), `${english}\n`.repeat(40) + french],
  [
    'early, in a long file',
    join('Started.\n', wide(`${english}\n`.repeat(40))),
    `Started.\n${`${english}\n`.repeat(40)}`,
  ],
])('%s', (_, bytes, text) => {
  requireText(bytes.subarray(0, SNIFF_BYTES), 'f');
  const decoded = decodeText(bytes, 'f');
  expect([decoded.text, decoded.damaged]).toEqual([text, undefined]);
  expect(iconv.decode(iconv.encode(text, decoded.encoding), decoded.encoding)).toBe(text);
});

test('every record of a mixed log is read', async () => {
  const line = (reply) => `${JSON.stringify({ reply })}\r\n`;
  const parts = [join(line(english), line(russian)), wide(line(chinese), true), iconv.encode(line(french), 'cp1252')];
  const records = [];
  for await (const batch of recordsIn({ name: '-', bytes: ReadableStream.from(parts) }, 'reply'))
    records.push(...batch);
  expect(records.map(({ json }) => JSON.parse(json).reply)).toEqual([english, russian, chinese, french]);
});

describe('in an editor, which has used one encoding', () => {
  test.each([
    ['utf-8', join('Started.\n', wide(english, true)), english],
    ['utf-8', join('Started.\n', wide(russian.replace(/[«»—]/g, ''))), russian.replace(/[«»—]/g, '')],
    ['utf-16le', join(wide('Started.\n', true), `${english}\n\n`), english],
  ])('%s, %#', async (encoding, bytes, text) => {
    expect((await readSource({ text: iconv.decode(bytes, encoding) })).readable.text).toContain(`Started.\n${text}`);
  });

  test('letters that it lost are named', async () => {
    const { unread } = await readSource({ text: join('Started.\n', wide(french)).toString() });
    expect(unread).toEqual([expect.stringContaining('mixes encodings')]);
  });

  test.each([chinese, message, `${english}\0`, `${chinese}\ue0a0\ue0a1\ue0a2\ue0a3\ue0a4`])(
    'sound text %# stays',
    async (text) => {
      expect((await readSource({ text })).readable.text).toBe(text);
    },
  );
});
