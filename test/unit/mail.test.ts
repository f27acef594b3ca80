import { describe, expect, test } from 'vitest';
import { detect } from '../../src/core/detection/detect';
import { parseKeyFile } from '../../src/core/keys/key-file';
import { readDocument } from '../../src/formats/read';
import { reportOn } from '../support/files';
import { CLOSING, fixture, rewrap } from '../support/texts';

const keys = [parseKeyFile(fixture('files/key.json'), 'key')];
const [marked, message] = ['en', 'message'].map((name) => fixture(`files/${name}.txt`).toString().trim());
const read = (source, name = '-') => readDocument(Buffer.from(source), name);
const base64 = (text) => Buffer.from(text).toString('base64').replace(/.{76}/g, '$&\n');
const encoded = (text, type = 'text/plain') =>
  `Content-Type: ${type}\nContent-Transfer-Encoding: base64\n\n${base64(text)}`;
const HEAD = 'From: a@example.org\nMIME-Version: 1.0\n';
const multipart = (kind, ...parts) =>
  `Content-Type: multipart/${kind}; boundary=${kind}\n\n${parts.map((part) => `--${kind}\n${part}\n`).join('')}--${kind}--\n`;
const simple = HEAD + multipart('mixed', encoded('été'));

test.each([
  ['CR', simple.replaceAll('\n', '\r')],
  ['CR CR LF', simple.replaceAll('\n', '\r\r\n')],
  ['empty lines first', `\n\n${simple}`],
  ['a banner and an empty line', `Exported on Monday\n\n${simple}`],
  ['Maildir', `Return-Path: <a@example.org>\nX-Spam.Score: 1\n${simple}`],
  ['MMDF', `\x01\x01\x01\x01\n${simple}\x01\x01\x01\x01\n`],
  ['a comment', simple.replace('boundary=mixed', '(a) boundary=mixed (b)')],
  ['a boundary in pieces', simple.replace('boundary=mixed', 'boundary*0=mi;\n boundary*1="xed"')],
  ['a boundary that is not there', `${HEAD}Content-Type: multipart/mixed; boundary=b\n\nété`],
  ['no last boundary', simple.replace('--mixed--\n', '')],
  ['a part with no headers', HEAD + multipart('mixed', 'été')],
  ['no empty line', `${HEAD}été`],
  ['a digest', HEAD + multipart('digest', `\n${HEAD}${encoded('été')}`)],
  ['padding in the middle', `${HEAD}Content-Transfer-Encoding: "BASE64"\n\n${base64('é')}\n${base64('té')}`],
  ['x-uuencode', `${HEAD}Content-Transfer-Encoding: x-uuencode\n\nbegin 644 a\n%PZETPZD\n \nend\n`],
])('%s', async (_, source) => {
  const { readable, unread } = await read(source);
  expect([readable.text.trim(), unread]).toEqual(['été', undefined]);
});

test('a mailbox loses its quoting, and a long banner is kept', async () => {
  expect((await read(`From - Mon\n${HEAD}\n>From here`)).readable.text).toBe('From here');
  expect((await read(`${CLOSING}\n${simple}`, 'a.eml')).readable.text).toContain(CLOSING);
});

test('offsets count characters, after any letters and line ends', async () => {
  const source = `Subject: 上 é 🌙\n${HEAD}${multipart('mixed', '\n上\n\n', '\n\n', encoded('a'), '\nthe word')}`;
  for (const text of [source, source.replaceAll('\n', '\r\n'), source.replaceAll('\n', '\r\r\n')]) {
    const { readable } = await read(text);
    const at = readable.text.indexOf('word');
    expect(readable.toSource({ start: at, end: at + 4 }).start).toBe(text.indexOf('word'));
  }
});

test.each([
  [encoded('\0\0', 'application/ms-tnef; name=winmail.dat'), 'winmail.dat is in Outlook'],
  ["Content-Type: application/pdf; name*=utf-8''%C3%A9.pdf\nX-Apple-Content-Length: 9\n\n", 'é.pdf is kept outside'],
  ['Content-Transfer-Encoding: x-gzip64\n\nH4sI', 'unknown transfer encoding'],
  ['Content-Type: message/partial; number=1\n\na', 'sent in pieces'],
  [`X: ${'a\n '.repeat(20_000)}\n\na`, 'too many parts or headers'],
])('what cannot be read is named, %#', async (part, note) => {
  const { readable, unread } = await read(HEAD + multipart('mixed', encoded('été'), part));
  expect([readable.text.slice(0, 3), unread]).toEqual(['été', [expect.stringContaining(note)]]);
});

describe('plain and HTML forms', () => {
  const page = (text) => encoded(`<p>${text.replaceAll('\n\n', '</p><p>')}</p>`, 'text/html');
  const both = (plain, html) => HEAD + multipart('alternative', encoded(plain), multipart('related', page(html)));

  test('of one text are read once, though one is wrapped and shows its links', async () => {
    const plain = rewrap(marked.replace('nature', 'nature <https://example.org/a>'), 60);
    expect((await read(both(plain, marked))).readable.text).toBe(plain);
  });

  test.each([
    ['plain', marked, CLOSING],
    ['HTML', CLOSING, `${CLOSING}\n\n${marked}`],
    ['reworded HTML', marked.replace(/((?:\S+\s+){6})\S+/g, '$1thing'), marked],
  ])('show a mark that is only in the %s', async (_, plain, html) => {
    const { log10P } = detect(`${plain}\n\n${html}`, keys);
    expect(log10P).toBeLessThan(-10);
    expect((await reportOn('-', both(plain, html), keys)).log10P).toBeLessThan(0.9 * log10P);
  });

  test('show a hidden message that is only in one', async () => {
    const { messages } = await reportOn('-', both(message.replace(/\p{Cf}/gu, ''), message), keys);
    expect(messages.map((each) => each.message)).toEqual(['Copy 17']);
  });
});
