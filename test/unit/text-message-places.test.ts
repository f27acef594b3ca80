import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import MarkdownIt from 'markdown-it';
import { describe, expect, test } from 'vitest';
import { applyEdits, capacityOf, embedMessage, readMessages } from '../../src/messages/text';
import { formatOf } from '../../src/messages/text/formats';
import { keyFor } from '../support/texts';

const KEY = keyFor('places');

function withPlacesAs(sign, text, hints) {
  const edits = formatOf(text, hints)
    .places(text)
    .map((at) => ({ start: at, end: at, text: sign }));
  return applyEdits(text, edits);
}

/** In `shown`, ¦ stands at every place and nowhere else. */
function check(languageId, shown) {
  for (const text of [shown, shown.replaceAll('\n', '\r\n')]) {
    expect(withPlacesAs('¦', text.replaceAll('¦', ''), { languageId })).toBe(text);
  }
}

describe('prose', () => {
  test.each([
    'See¦ https://example.org/a_b, www.example.org or¦ me@example.org (twice).¦\nOpen¦ src/main.ts at¦ 3.14',
    'We¦ 👩‍👩‍👧 love❤️ 1️⃣ 🇳🇴 it¦',
    'من¦ می\u200cروم،¦ नमस्ते¦ क्\u200d שלום¦ 안녕¦',
    '渡¦船¦离¦开。请看https://例子.com/路径，文件 然¦后，打开文档/报告.txt',
    'きょ¦う¦は¦人々と¦コーヒー¦',
    'ฉัน¦ไป¦โรง¦เรียน¦ ມາ¦ແລ້ວ¦',
    'Run¦ it:\n\n    make all now\n\n\tAn¦ indented¦ paragraph.¦',
  ])('%s', (shown) => check('plaintext', shown));

  test.each(['渡船在黎明时离开了北码头。', 'フェリーは夜明けに北の桟橋を出た。', 'เรือแล่นออกไปในทะเลเมื่อเช้าและไม่กลับมา'])(
    '%s carries a message',
    (cover) => {
      const marked = applyEdits(cover, embedMessage(cover, 'This is your watermark', KEY).insertions);
      expect(readMessages(marked, [KEY])).toMatchObject([{ message: 'This is your watermark' }]);
    },
  );
});

describe('Markdown', () => {
  test.each([
    '---\ntitle: the long way\n---\n# The long heading\n\nSome¦ words¦',
    'Use¦ `npm run all` or¦ ``a ` and more`` here¦',
    '- one¦ item¦\n\n  ```sh\n  make all now\n  ```\n\n> quoted¦ words¦\n\n    Indented code here.',
    'See¦ [the long way](a.md "its ) own title") and¦ [some other ref] too¦\n\n[some other ref]: b.md "the title here"',
    'An¦ <img alt="a > big old cat"> and¦ <code>some more code</code> or¦ <!-- not for you --> so¦',
    'Let¦ $x \\cdot ab cd$ cost¦ $5 or¦ {% if some thing %} more¦',
    '<pre>\nsome words\n\nmore words\n</pre>\n\n| one two | three |\n|---|---|\n| four five | six |',
    '!!! note here\nreal¦ words¦',
  ])('%j', (shown) => check('markdown', shown));

  test('any mixture renders the same, with carriers only in text', () => {
    const pieces = fc.constantFrom(
      ...[
        ' some words ',
        ' more here ',
        '\n',
        '\n\n',
        '    ',
        '`',
        '``',
        '```',
        '*',
        '**',
        '_',
        '[',
        ']',
        '](',
        ')',
        '!',
      ],
      ...['"', '\\', '<a b="', '<b>', '>', '- ', '# ', '[some words]: x', '[some words]', '渡船', 'http://a.org/'],
    );
    const markdown = new MarkdownIt({ html: true, linkify: true });
    const property = fc.property(fc.array(pieces, { minLength: 10, maxLength: 25 }), (parts) => {
      const text = parts.join('');
      const html = markdown.render(withPlacesAs('\u2063', text, { languageId: 'markdown' }));
      const cleaned = html.replace(/<code[^]*?<\/code>|<[^>]*>|\u2063/g, (found) => (found === '\u2063' ? '' : found));
      expect(cleaned).toBe(markdown.render(text));
    });
    fc.assert(property, { seed: 1, numRuns: 1500 });
  });
});

test('HTML carries it in text only', () => {
  check(
    'html',
    '<title>The old pier</title><p class="one two three">Some¦ words¦ &amp; more¦ <code>not in here</code> {{ not this one }}\n<script>let some = thing ;</script><!-- nor in here -->',
  );
  expect(() => capacityOf('<b>'.repeat(1001), { languageId: 'html' })).toThrow(/nested over 1000/);
});

describe('programs', () => {
  test.each([
    [
      'javascript',
      '#!/usr/bin/env node\n// Real¦ words¦\nx = "// not these words" + /[/*] nor these words */ + `\n// nor these words\n`;',
    ],
    ['javascriptreact', 'x = <p>\n// not these words\n</p>; /* Real¦ words¦ */'],
    [
      'javascript',
      '/* global some thing */\n// eslint-disable-next-line some rule\n// istanbul ignore next\n// falls through here\n// let old = some code',
    ],
    ['javascript', '/* eslint\n some rule\n*/\n/**\n * Real¦ words¦\n * @param some thing\n * goes on here\n */'],
    ['typescript', '/// <reference types="node" />\n// @ts-expect-error not these words\nlet a: B<C>; // Real¦ words¦'],
    [
      'python',
      '# -*- coding: utf-8 -*-\n"""Not these words\n# nor these words\n"""\nx = 1  # type: ignore some more\ny = 2  # Real¦ words¦\n# 渡¦船¦离¦开¦\n\n# /// script\n# not these words',
    ],
    ['python', '# coding: ascii\n# Not these words'],
    ['html', '<meta charset="windows-1252"><p>Not these words</p>'],
    [
      'c',
      '/* Real¦ words¦ */\n#define A "x // not these words here"\n#define B (1 /* one */, some other thing)\n#pragma some thing\n/* one */',
    ],
    ['cpp', 'auto s = R"(\n// not these words\n)";\n// Real¦ words¦'],
    ['java', 'class A { String s = """\n// not these words\n"""; }\n// Real¦ words¦'],
    [
      'go',
      '//go:build some thing\npackage a\n// typedef int some\nimport "C"\n// Real¦ words¦\nfunc Example() {\n// Output:\n// not these words\n}',
    ],
    ['rust', '/// Not these words\nfn a<\'b>() { r#"\n// nor these words\n"#; }\n// Real¦ words¦'],
    ['php', '// not these words\n<?php // Real¦ words¦\n$a = <<<X\n# not these words\nX;\n'],
    ['css', 'a { content: "/* not these words */" } /* Real¦ words¦ */'],
    ['yaml', '#cloud-config some more\na: |\n  # not these words\nb: "x # nor these words" # Real¦ words¦\n'],
    [
      'shellscript',
      '#!/bin/sh\n# Real¦ words¦\n#SBATCH some more\necho "\n# not these words\n"\ncat <<X\n# nor these words\nX',
    ],
    [
      'ruby',
      '# frozen_string_literal: true\n# Real¦ words¦\na = "\n# not these words\n"\nb = <<~X\n# nor these words\nX',
    ],
    ['csharp', '// Real¦ words¦\nvar a = @"\n// not these words\n";'],
    ['kotlin', '// Real¦ words¦\nval a = """\n// not these words\n"""'],
    ['scala', '// Real¦ words¦\nval a = """\n// not these words\n"""'],
    ['swift', '// Real¦ words¦\nlet a = """\n// not these words\n"""'],
    ['dart', "// Real¦ words¦\nvar a = '''\n// not these words\n''';"],
    ['lua', '-- Real¦ words¦\na = [[\n-- not these words\n]]'],
    ['sql', "-- Real¦ words¦\n-- +goose some more\nselect '\n-- not these words\n';"],
    ['toml', '# Real¦ words¦\na = """\n# not these words\n"""'],
  ])('%s: %j', check);

  test('a marked program runs as before', () => {
    const program =
      '// Joins the words that it is given.\nconst join = (...words) => words.join(" and then ");\njoin("a b", "c");';
    const marked = applyEdits(program, embedMessage(program, 'for Ada', KEY, { fileName: 'join.js' }).insertions);
    expect(readMessages(marked, [KEY])).toMatchObject([{ message: 'for Ada' }]);
    expect(runInNewContext(marked)).toBe('a b and then c');
  });

  test('a selection inside a string has no room, though it looks like a comment', () => {
    const text = 'x = `\n// some words in a string\n`';
    const target = { languageId: 'javascript', selection: { start: 6, end: text.length - 2 } };
    expect(() => embedMessage(text, 'a', KEY, target)).toThrow(/holds 0.*more comments/);
  });
});

describe('the kind of text', () => {
  test.each([
    [{ fileName: 'C:\\work.d\\A.PY' }, '# one¦ two¦\nnot these words'],
    [{ fileName: 'run' }, '#!/usr/bin/env python3\n# one¦ two¦\nnot these words'],
    [{ fileName: 'a.toml', languageId: 'plaintext' }, '# one¦ two¦\nnot these words'],
    [{ fileName: 'a.txt', languageId: 'python' }, '# one¦ two¦\nnot these words'],
    [{ fileName: 'a.draft', languageId: 'plaintext' }, 'one¦ two¦'],
    [{ fileName: 'LETTER' }, 'one¦ two¦'],
  ])('%j', (hints, shown) => expect(withPlacesAs('¦', shown.replaceAll('¦', ''), hints)).toBe(shown));

  test.each([
    [{ fileName: 'a.json' }, 'some words'],
    [{ fileName: 'a.csv', languageId: 'plaintext' }, 'some words'],
    [{ fileName: 'Makefile' }, 'some words'],
    [{ fileName: 'requirements.txt' }, 'some words'],
    [{ fileName: 'a.unknown' }, 'some words'],
    [{ languageId: 'constructor' }, 'some words'],
    [{}, '[{ "a": "some more words" }]'],
    [{}, '#!/usr/bin/perl\nsome words'],
  ])('%j with %j is refused', (hints, text) => expect(() => capacityOf(text, hints)).toThrow(/no safe place/));
});
