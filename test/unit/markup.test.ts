import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { openPart } from '../../src/check/open-document';
import { detect } from '../../src/core/detection/detect';
import { titleOf } from '../../src/core/export/located-report';
import { generate } from '../../src/core/generation/generate';
import { parseKeyFile } from '../../src/core/keys/key-file';
import { replaceMapped } from '../../src/core/text/mapped-text';
import { unwrap } from '../../src/core/text/unwrap';
import { readDocument, readSource } from '../../src/formats/read';
import { MARKUP } from '../../src/formats/table';
import { openTokenizer } from '../../src/tokenizers/tokenizer-folder';
import { docxOf, pdfOf, PNG, reportOn } from '../support/files';
import { CLOSING, ESSAYS, fixture, markedText, OPENING, rewrap, ROOT } from '../support/texts';
import { tokenizerFolder, tokenKey, wordEngine } from '../support/token-texts';

const [{ text: essay, key }] = ESSAYS;
const textOf = async (name, contents) => (await readDocument(Buffer.from(contents), name)).readable.text;
const SAMPLES = readdirSync(join(ROOT, 'test', 'fixtures', 'files')).filter((name) =>
  /^(en|fr|ru|zh|message)\b/.test(name),
);

describe.each(SAMPLES)('%s', (name) => {
  const keys = [parseKeyFile(fixture('files/key.json'), 'key')];
  const plain = detect(fixture(`files/${/^\w+/.exec(name)[0]}.txt`).toString(), keys);

  test.each([name, '-'])('is scored as its plain text is, under the name %s', async (given) => {
    const report = await reportOn(given, fixture(`files/${name}`), keys);
    expect(report.keys[0].scored).toBe(plain.keys[0].scored);
    expect(report.log10P).toBeCloseTo(plain.log10P + (report.keys[0].view ? Math.log10(4 / 3) : 0));
    expect(report.messages.map(({ message }) => message)).toEqual(name.startsWith('message') ? ['Copy 17'] : []);
  });
});

const mail = (headers, body) => `MIME-Version: 1.0\r\n${headers}\r\n\r\n${body}`;
const base64 = (bytes) => Buffer.from(bytes).toString('base64').replace(/.{76}/g, '$&\r\n');
const multipart = (...parts) =>
  mail(
    'Content-Type: multipart/mixed;\r\n boundary="a b"',
    `${parts.map((part) => `--a b\r\n${part}\r\n`).join('')}--a b--\r\n`,
  );
const attachment = (name, bytes, type = 'application/octet-stream') =>
  `Content-Type: ${type}; name="${name}"\r\nContent-Transfer-Encoding: base64\r\n\r\n${base64(bytes)}`;

test.each([
  [
    'a.html',
    '<style>p{}</style><p>un<b>like</b>ly\n  caf&eacute;<br>x&#x4e2d;<script>var a</script><p>next',
    'unlikely café\nx中\n\nnext',
  ],
  ['a.html', '<ruby>漢<rp>(<rt>かん</ruby>字<pre>a\n  b</pre>', '漢字\n\na\n  b'],
  ['a.html', iconv.encode('<meta charset="koi8-r"><p>мир', 'koi8-r'), 'мир'],
  ['a.html', `<script>var chats = [{"id": "a", "text": ${JSON.stringify(CLOSING)}}]</script>`, CLOSING],
  ['a.xml', '<a><name>one</name><name>two</name><p>th<hi>re</hi>e</p></a>', 'one\ntwo\n\nthree'],
  ['a.rss', '<d>&lt;p&gt;caf&amp;eacute;&lt;/p&gt;</d><d><![CDATA[<i>b</i>]]></d>', 'café\n\nb'],
  ['a.xml', `<row Id="1" Body="&lt;p&gt;${OPENING.slice(0, 200).trim()}&lt;/p&gt;"/>`, OPENING.slice(0, 200).trim()],
  [
    'a.md',
    'a [b *c*](http://x.org/y_(z) "t") d![e](f.png)[^1] <i>g</i>&amp; \\_h [i][j]\n\n[j]: http://k',
    'a b *c* de g& _h i\n\n',
  ],
  ['a.md', '`[a](b)` x[0]\n\n```\n[a](b)\n\n<c>\n```\n[d](e)', '`[a](b)` x[0]\n\n```\n[a](b)\n\n<c>\n```\nd'],
  [
    'a.tex',
    '\\usepackage{a}\n\\begin{document}D\\\'ej\\`a \\c{c}a na\\"{\\i}f~\\citep[p. 2]{x} \\emph{so}% no\n  me \\href{u}{5\\%}\\end{document}',
    'Déjà ça naïf some 5%',
  ],
  [
    'a.json',
    '{"key": ["a\\nb\\u00e9\\ud83c\\udf89", 1, "{\\"in\\": \\"\\\\u4e2d\\"}", "<p>c</p>"], "cut": "d',
    'a\nbé🎉\n\n中\n\nc\n\nd',
  ],
  ['a.log', "INFO reply='a\\nb \\xe4\\xb8\\xad \\xe9 \\U0001f389'", "INFO reply='a\nb 中 é 🎉'"],
  ['a.csv', 'n;who;said\r\n1;A;"x, ""y""\nz"\r\n2;A;w', 'n\n\nwho\n\nsaid\n\nA\n\nx, "y"\nz\n\nw'],
  [
    'a.vtt',
    'WEBVTT\n\nNOTE no\n\nid\n00:01.000 --> 00:02.000 line:0\n<v A>one &amp;\n\n00:02.000 --> 00:03.000\none &amp;\ntwo',
    'one & two',
  ],
  [
    'a.srt',
    '1\r\n00:00:01,000 --> 00:00:02,000\r\n{\\an8}<i>one</i>\r\n2\r\n00:00:02,000 --> 00:00:03,000\r\n1984\r\n',
    'one 1984',
  ],
  [
    'a.doc',
    "{\\rtf1\\ansicpg1252{\\fonttbl{\\f1\\fcharset204 A;}{\\f2\\fcharset128 B;}}{\\*\\x no}caf\\'e9 {\\f1\\'ec\\'e8\\'f0}{\\f2\\'83e}\\uc2\\u-3913\\'3f\\'3f{\\deleted no}\\par a\r\nb}",
    'café мирテ\uf0b7\n\nab',
  ],
  [
    'a.eml',
    mail(
      'Content-Type: text/html; charset=koi8-r\r\nContent-Transfer-Encoding: Quoted-Printable',
      '<p>=CD=C9=\r\n=D2</p>',
    ),
    'мир',
  ],
  [
    'a.eml',
    iconv.encode(mail('Content-Type: text/plain; charset=windows-1251', 'мир\r\nдом'), 'windows-1251'),
    'мир\r\nдом',
  ],
  [
    'a.eml',
    mail('Content-Type: text/plain; charset=iso-2022-jp', '\x1b$B4A;z\x1b(B' + ' '.repeat(9)),
    `漢字${' '.repeat(9)}`,
  ],
  ['a.eml', mail('Content-Type: text/plain; format=flowed; delsp=yes', 'un \r\nbroken'), 'unbroken'],
  [
    'a.eml',
    multipart('\r\none', attachment('a.png', PNG, 'image/png'), attachment('=?utf-8?B?w6kuZG9jeA==?=', docxOf('two'))),
    'one\n\ntwo\n\n',
  ],
  [
    'a.eml',
    multipart(`Content-Type: message/rfc822\r\n\r\n${mail('Content-Transfer-Encoding: base64', base64('été'))}`),
    'été',
  ],
  [
    'Inbox',
    `From a Mon\n${mail('To: a', 'one\n')}\nFrom b Tue\n${mail('Content-Transfer-Encoding: base64', base64('two'))}`,
    'one\n\n\n\ntwo',
  ],
])('%s: %#', async (name, source, text) => {
  expect(await textOf(name, source)).toBe(text);
});

describe('garbled UTF-8', () => {
  const [french, russian, chinese] = ['fr', 'ru', 'zh'].map((name) => fixture(`files/${name}.txt`).toString());
  const garble = (text, codePage) => iconv.decode(Buffer.from(text), codePage);

  test.each([
    [french, 'windows-1252'],
    [chinese, 'latin1'],
    [russian, 'windows-1251'],
    [russian, 'cp866'],
    [french, 'macintosh'],
    [russian, 'macintosh'],
    [french, 'cp437'],
    ['It’s “here” — isn’t it?', 'windows-1252'],
  ])('%# is repaired', async (text, codePage) => {
    expect(await readSource({ text: garble(text, codePage) })).toMatchObject({
      readable: { text },
      repairedFrom: expect.any(String),
    });
  });

  test('twice over, too', async () => {
    expect(await textOf('a', garble(garble(french, 'latin1'), 'latin1'))).toBe(french);
  });

  test('what cannot be repaired is named', async () => {
    expect(await readSource({ text: garble(chinese, 'gbk') })).toMatchObject({
      repairedFrom: 'gbk',
      unread: [expect.stringContaining('lost')],
    });
  });

  test.each([
    french,
    russian,
    chinese,
    'Das ist „groß“, »süß« und „heiß“.',
    '«СССР» и «США» — «ТАСС»…',
    '├── a\n│   └── b\n├── c',
  ])('sound text %# is left alone', async (text) => {
    expect((await readSource({ text })).repairedFrom).toBeUndefined();
  });
});

test('a highlight lies on the source, and the quote is of the text', async () => {
  const marked = essay.trim().replace(/\n+/g, ' ').replaceAll('e', '&#101;');
  const page = `<html><p class="a">${OPENING}</p>\n<p>${marked}</p><p>${CLOSING}</p>`;
  const { passages, markedShare } = await reportOn('a.html', page, [key]);
  expect(passages.map(({ start, end }) => page.slice(start, end))).toEqual([marked]);
  expect(passages[0].quote.text).toBe(essay.trim().replace(/\s+/g, ' '));
  expect(markedShare).toBeCloseTo(essay.length / (OPENING + essay + CLOSING).length, 1);
});

test('a selection is read as a part of its document', async () => {
  const text = mail('Content-Transfer-Encoding: base64', base64('abcdefghi'));
  const { readable, before } = await openPart({ text, part: { start: text.length - 8, end: text.length - 4 } });
  expect([before.readable, readable.text, readable.toSource({ start: 0, end: 3 })]).toEqual([
    'abc',
    'def',
    { start: 0, end: 4 },
  ]);
});

test('a mark on the markup is found beside one on the text, and each pays for both', async () => {
  const script = markedText(key, 150);
  const { passages, keys } = await reportOn(
    'a.html',
    `<p>${essay.replace(/\w/g, (letter) => `&#${letter.charCodeAt(0)};`)}</p><p>${CLOSING}</p><script>${script}</script>`,
    [key],
  );
  expect(passages.map(({ view }) => view)).toEqual(['text', 'source']);
  expect(keys[0].viewsTried).toEqual(['text', 'source']);
  const source = `<script>${script}</script>`;
  expect((await reportOn('a.html', source, [key])).log10P).toBeCloseTo(detect(source, [key]).log10P + Math.log10(4));
});

test('markup that changes no word costs nothing', async () => {
  expect((await reportOn('a.md', essay.replace('.', '\\.'), [key])).log10P).toBe(detect(essay, [key]).log10P);
});

test('a part that cannot be read is named, and the mail is not called too short', async () => {
  const report = await reportOn('a.eml', multipart('\r\nHello', attachment('scan.pdf', pdfOf([]))), [key]);
  expect([titleOf(report), report.unread]).toEqual([
    'No mark found in the part that could be read',
    [expect.stringContaining('scan.pdf has no text layer')],
  ]);
});

describe('wrapped lines', () => {
  test('are joined, but for paragraphs and lists', () => {
    const text =
      '> This is a line that goes on\n> and on for quite a bit, and\n> on to its well-\n> known end.\n>\n> Short:\n> - one\n> - two';
    expect(unwrap(text).text).toBe(
      '> This is a line that goes on and on for quite a bit, and on to its well-known end.\n\nShort:\n- one\n- two',
    );
    expect(unwrap('import os\nimport sys as s\nfrom a import b_c\nx = 1')).toBeUndefined();
  });

  test('cost a mark on tokens no more than the further tries', async () => {
    const tokens = { ...tokenKey('vllm', { key: 7 }), openTokenizer: openTokenizer(tokenizerFolder('gpt2')) };
    const written = await generate(wordEngine(tokens.openTokenizer, 1), {
      key: tokens,
      prompt: { kind: 'raw', text: 'Once upon a time' },
      settings: { maxTokens: 150, seed: 1 },
    });
    const text = written.text.replace(/\s+/g, ' ').trim();
    const report = await reportOn('a.txt', rewrap(text, 30), [tokens]);
    expect(report.keys[0].view).toBe('unwrapped');
    expect(report.log10P).toBeCloseTo(detect(text, [tokens]).log10P + Math.log10(5 / 4));
  });
});

test('a map through two readings is that of following each character', () => {
  const expand = (text, pattern, by) => replaceMapped(text, pattern, () => by);
  fc.assert(
    fc.property(fc.string({ unit: fc.constantFrom('a', 'b', 'c', 'd'), maxLength: 30 }), (source) => {
      const first = expand(source, /ab/g, 'x');
      const map = first.readOn(expand(first.text, /c/g, ''));
      const slow = [...source.matchAll(/ab|[^c]/g)].map(({ index, 0: found }) => ({
        start: index,
        end: index + found.length,
      }));
      expect(slow.map((_, start) => map.toSource({ start, end: start + 1 }))).toEqual(slow);
      expect(slow.map((span) => map.fromSource(span))).toEqual(slow.map((_, start) => ({ start, end: start + 1 })));
    }),
  );
});

describe('fuzzing', () => {
  const PIECES =
    String.raw`\ { } [ ] ( ) < > </ /> & ; # " "" , : = - -- % $ ' * ! ~ ^ a é 中 Ã© Ñ � 0 12 \u \u00e9 \'e9 \x \bin9 \uc \verb
    \begin \cite {verbatim} &amp; &#x <p> <rt> <script> <![CDATA[ <!-- ]( [^ --> =C3 =A9 From --b base64 Content-Type: multipart/mixed;boundary=b
    Content-Transfer-Encoding: quoted-printable message/rfc822 ;charset=utf-16`
      .split(/\s+/)
      .concat(' ', '\n', '\r\n', '\n\n', '```', '\ud83c');
  const noise = fc.string({ unit: fc.constantFrom(...PIECES), maxLength: 60, size: 'max' });
  const sample = fc.constantFrom(...SAMPLES.map((name) => fixture(`files/${name}`).toString().slice(0, 900)));
  const damaged = fc
    .tuple(sample, fc.nat(900), noise)
    .map(([text, at, junk]) => text.slice(0, at) + junk + text.slice(at + 5));

  test.each(MARKUP.map(({ name, extensions }) => [name, extensions[0]]))(
    '%s never fails, and its map keeps the order',
    async (_, extension) => {
      await fc.assert(
        fc.asyncProperty(fc.oneof(noise, damaged), async (body) => {
          const text = extension ? body : `{\\rtf1${body}`;
          const { readable } = await readSource({ text, name: `a.${extension}` });
          const edges = [0];
          let joined = '';
          readable.forEachPiece((piece, from, to) => ((joined += piece), edges.push(from, to)));
          edges.push(text.length);
          expect([joined, edges]).toEqual([readable.text, edges.toSorted((a, b) => a - b)]);
        }),
        { numRuns: 400 },
      );
    },
  );
});
