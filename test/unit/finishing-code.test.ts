import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { generate } from '../../src/core/generation/generate';
import { codeIn } from '../../src/core/generation/reply-code';
import { tidy } from '../../src/extension/completions/suggestion';
import { layoutFor } from '../../src/extension/writing/layout';
import { scriptedEngine } from '../support/toy-engine';

/** The cursor is at the arrow. */
function placeOf(language, marked) {
  const [before, after] = marked.split('▸');
  return { language, before, after };
}

const [IN_DEF, IN_FUNCTION] = ['def f(rows):\n    n = 0\n    ▸\n', 'function f(rows) {\n  ▸\n}\n'];

// A text that ends in … was cut short there.
test.each([
  ['python', IN_DEF, 'a = 1\n    for r in rows:\n        result[r].append(line…', 'a = 1'],
  [
    'python',
    IN_DEF,
    'for r in rows:\n        n += r\n        if r:\n            # Why\n…',
    'for r in rows:\n        n += r',
  ],
  ['python', IN_DEF, 'for r in rows:\n        result[r].append(line…', 'for r in rows:'],
  ['python', IN_DEF, 'a = (n // 2)\n    b = [\n        1,\n        2…', 'a = (n // 2)'],
  ['python', IN_DEF, 'a = 1\n    """Not\n    closed\n    yet…', 'a = 1'],
  ['python', IN_DEF, '"""Counts the rows. It al…', '"""Counts the rows."""'],
  ['python', IN_DEF, '"""\n    Counts the rows.\n    Args…', '"""\n    Counts the rows.\n    """'],
  ['python', IN_DEF, 'a = 1\n    try:\n        g()\n    exc…', 'a = 1'],
  ['python', IN_DEF, 'return n\n```\nThis function counts.', 'return n'],
  ['python', IN_DEF, 'return n\nThis function counts the rows', 'return n'],
  ['python', IN_DEF, 'a()\n    \n    b…', 'a()'],
  ['python', IN_DEF, 'return sum(r for r in…', ''],
  ['python', 'def f():\n    ▸\n    if a:\n        b()\n', 'a = 1\nprint(a)', 'a = 1'],
  ['python', 'def f():\r\n    ▸\r\n', 'a = 1\n    b = g(…', 'a = 1'],
  ['python', 'if ▸:\n    a()', 'b > 1:', 'b > 1'],
  ['python', 'a = 1\n# Count ▸\n', 'the rows that ha…', 'the rows that'],
  ['python', 'def f():\n    """▸"""\n', 'Counts (some\n    rows."""\n    ret…', 'Counts (some\n    rows.'],
  ['python', 'print("▸")', 'Hello")', 'Hello'],
  [
    'javascript',
    IN_FUNCTION,
    'for (const r of rows) {\n    if (r) {\n      n++;\n      g(…',
    'for (const r of rows) {\n    if (r) {\n      n++;\n    }\n  }',
  ],
  [
    'javascript',
    IN_FUNCTION,
    'rows.forEach((r) => {\n    g(/[(]/, "}");\n    h…',
    'rows.forEach((r) => {\n    g(/[(]/, "}");\n  })',
  ],
  ['javascript', IN_FUNCTION, 'if (rows) {\n    g(…', 'if (rows) {\n  }'],
  ['javascript', IN_FUNCTION, 'return rows;\n}\nf([]);', 'return rows;'],
  ['javascript', 'function f(rows) {\n  ▸', 'return rows;\n}\nf(…', 'return rows;\n}'],
  ['javascript', IN_FUNCTION, 'g();\n  const rows = [];', 'g();'],
  ['javascript', '{\n  ▸\n  let n;\n}', 'g();\n  const n = 1;\n  h();', 'g();'],
  ['javascript', IN_FUNCTION, 'g();\n  if (rows)\n    h(…', 'g();'],
  ['javascript', 'g(▸);', 'h(a), b);', 'h(a), b'],
  ['javascript', 'const a = {\n  ▸\n};', 'b: 1,\n  c: 2,\n  d…', 'b: 1,\n  c: 2,'],
  ['typescript', IN_FUNCTION, 'const a: Set<number> = g();\n  const b = `${a}\n…', 'const a: Set<number> = g();'],
  [
    'rust',
    "fn f<'a>(a: &'a str) {\n    ▸\n}",
    "if a == b {\n        g('{');\n        h(…",
    "if a == b {\n        g('{');\n    }",
  ],
  ['go', 'func f() {\n\t▸\n}', 'a := 1 // )\n\tb := a +\n\t\t…', 'a := 1 // )'],
  ['html', '<p>▸</p>', "It's a long line (with wor…", "It's a long line (with"],
])('in %s at %j, the suggestion %j becomes %j', async (language, place, text, kept) => {
  expect(await tidy(text.replace('…', ''), !text.endsWith('…'), 'code', placeOf(language, place))).toBe(kept);
});

const CODE = 'function add(a, b) {\n  return a + b;\n}';
const REPLIES = [
  `Here is a JavaScript function that adds:\n\n\`\`\`javascript\n${CODE}\n\`\`\`\n\nUse it so:\n\`\`\`js\nadd(1, 2)\n\`\`\``,
  `\`\`\`\r\n${CODE.replaceAll('\n', '\r\n')}\r\n\`\`\``,
  `Sure: \`\`\`js\n${CODE}\`\`\``,
  `Install it:\n\`\`\`bash\nnpm i\n\`\`\`\nThen:\n~~~js\n${CODE}\n~~~`,
  `1. Write this:\n   \`\`\`js\n${CODE.replace(/^/gm, '   ')}\n   \`\`\``,
  `Here it is:\n\`\`\`js\n\n${CODE}\n`,
  `Sure! Here is the function that you want:\n\n${CODE}\n\nIt adds \`a\` and \`b\`.`,
  CODE,
];

describe('a reply to a prompt for code', () => {
  async function write(pieces, prompt, maxTokens = 900) {
    let streamed = '';
    const request = { prompt, settings: { maxTokens }, ending: { kind: 'code', language: 'javascript' } };
    const result = await generate(scriptedEngine(pieces), request, { onText: (piece) => (streamed += piece) });
    return { ...result, streamed };
  }
  const chat = { kind: 'chat', messages: [{ role: 'user', content: 'Add.' }] };

  test.each(REPLIES)('gives only the code of %j, however it is cut into tokens', async (reply) => {
    await fc.assert(
      fc.asyncProperty(fc.integer({ min: 1, max: 7 }), async (size) => {
        const pieces = reply.match(new RegExp(`[^]{1,${size}}`, 'g'));
        expect(await write(pieces, chat)).toMatchObject({ text: CODE, streamed: CODE, finishReason: 'stop' });
      }),
      { numRuns: 12 },
    );
  });

  test('ends with its fence', async () => {
    expect((await write(['```js\n', 'a();\n', '```', ...Array(50).fill(' talk')], chat)).tokens).toBe(3);
  });

  test.each([
    ['const a = `\n  b\n`;', 'javascript'],
    ['SELECT a\nFROM b', 'sql'],
    ['Point p = new Point();', 'java'],
    ['Dim a As Integer\nEnd Sub', 'vb'],
  ])('keeps all of %j', (code, language) => {
    expect([codeIn(code, true, language).code, codeIn(`\`\`\`\n${code}\n\`\`\``, true, language).code]).toEqual([
      code,
      code,
    ]);
  });

  test("takes the cursor's indent, and says if it was cut or is missing", async () => {
    const layout = layoutFor(placeOf('javascript', '{\n  ▸\n}'), 'code', true);
    const finished = (text, finishReason) => layout.finished({ text, finishReason });
    expect(await finished(REPLIES[0], 'stop')).toEqual({ text: 'function add(a, b) {\n    return a + b;\n  }' });
    expect(await finished('function f() {\n  g();', 'length')).toEqual({
      text: 'function f() {\n    g();\n  }',
      warning: expect.stringContaining('not complete'),
    });
    expect(await finished('I cannot help with that.', 'stop')).toEqual({
      text: '',
      warning: expect.stringContaining('no code'),
    });
  });

  test('unlike a continuation, which stops where it leaves its block', async () => {
    const prompt = { kind: 'document', before: 'function f() {\n  g();', after: '\n}\n' };
    const written = await write([' h();', '\n', '}', ...Array(50).fill(' talk')], prompt);
    expect(written).toMatchObject({ text: ' h();', tokens: 3, finishReason: 'stop' });
  });
});
