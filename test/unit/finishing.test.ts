import { describe, expect, test } from 'vitest';
import { endingOfStream } from '../../src/core/generation/ending';
import { generate } from '../../src/core/generation/generate';
import { paragraphAt, strayWarning } from '../../src/extension/writing/rewrite-text';
import { withoutPreamble } from '../../src/marking/preamble';
import { range } from '../support/statistics';
import { CLOSING, ESSAYS, OPENING } from '../support/texts';
import { scriptedEngine } from '../support/toy-engine';

describe('an ending', () => {
  /** Each word, with the space before it, is a token. */
  async function write(text, maxTokens, ending = { kind: 'prose' }) {
    let streamed = '';
    const request = { prompt: { kind: 'raw', text: 'x' }, settings: { maxTokens }, ending };
    const result = await generate(scriptedEngine(text.match(/\s*\S+/g)), request, {
      onText: (piece) => (streamed += piece),
    });
    expect(ending.isIrrevocable ? streamed : streamed.slice(0, result.text.length)).toBe(result.text);
    return result;
  }

  test.each([
    [
      'One two three. Four five six seven eight. Nine ten eleven twelve',
      10,
      'One two three. Four five six seven eight.',
    ],
    ['One two three four five. Six seven eight nine ten eleven', 10, 'One two three four five.'],
    [
      'One two three four five six seven eight nine ten. Eleven',
      10,
      'One two three four five six seven eight nine ten.',
    ],
    ['One two three four "five." We met Dr. J. Smith at noon', 11, 'One two three four "five."'],
    ['One two three four five six.\n\nThese follow:\n\n1. Nine ten eleven', 11, 'One two three four five six.'],
    ['- one two three\n- four five six\n- seven eight', 10, '- one two three\n- four five six'],
    ['一 二 三 四 五。 六 七 八 九 十 百', 10, '一 二 三 四 五。'],
    ['One two three four five six', 4, 'One two three four'],
    ['One. Two. Three', 10, 'One. Two. Three'],
  ])('%j with a limit of %d', async (text, limit, kept) => {
    expect((await write(text, limit)).text).toBe(kept);
    expect((await write(text, limit, endingOfStream({}))).text).toBe(kept);
  });

  test('of a stream shows nothing that it then cuts off, at any limit', async () => {
    const cutShort = [];
    for (const { text } of ESSAYS.slice(0, 8)) {
      for (const limit of [1, 5, 20, 45, 80]) {
        const written = await write(text, limit, endingOfStream({}));
        if (limit === 80 && written.text !== (await write(text, limit)).text) cutShort.push(written.text);
      }
    }
    expect(cutShort).toEqual([]);
    expect(endingOfStream({ minTokens: 50, maxTokens: 50 })).toBeUndefined();
  });

  test('in code is the end of a line that opens nothing', async () => {
    const code = 'total = a.b\n    count = 0\n    for x in y:\n        total += x';
    expect((await write(code, 12, { kind: 'code' })).text).toBe('total = a.b\n    count = 0');
  });

  const REFRAIN = ' The light turns and the ships pass.';
  test.each([
    [`It began at dusk.${REFRAIN.repeat(20)}`, `It began at dusk.${REFRAIN}`],
    [
      `Rules:${range(40)
        .map((at) => `\n${at + 1}.${REFRAIN}`)
        .join('')}`,
      `Rules:\n1.${REFRAIN}`,
    ],
  ])('stops a loop and keeps one round of it (%#)', async (text, kept) => {
    const result = await write(text, 900);
    expect(result).toMatchObject({ text: kept, looped: true });
    expect(result.tokens).toBeLessThan(50);
  });

  test('stops a copy of the earlier text', async () => {
    const result = await write(`Something new. ${OPENING}`, 900, { kind: 'prose', earlier: OPENING });
    expect(result).toMatchObject({ text: 'Something new.', looped: true });
  });

  test("finds the one real loop among a model's essays", async () => {
    const results = await Promise.all(ESSAYS.map(({ text }) => write(text, 900)));
    expect(results.filter(({ looped }) => looped).map(({ text }) => text.slice(0, 23))).toEqual([
      '<<The Storms of Nature>',
    ]);
  });
});

describe('Rewrite', () => {
  test.each([
    ['# Title\nOne li|ne\r\nand another.  \r\n\r\nNext', 'One line\r\nand another.'],
    ['|Only', 'Only'],
    ['First\n\nLast|', 'Last'],
    ['- one\n- t|wo\n  more\n- three', 'two\n  more'],
    ['First\n|\nLast', ''],
    ['# Ti|tle\nText', ''],
  ])('takes from %j the paragraph %j', (marked, paragraph) => {
    const text = marked.replace('|', '');
    const { start, end } = paragraphAt(text, marked.indexOf('|'));
    expect(text.slice(start, end)).toBe(paragraph);
  });

  const ORIGINAL = 'The tide comes in twice a day.';
  const NEW = 'Twice daily, the tide rises.';
  test.each([
    NEW,
    `The original text is: "${NEW}`,
    `Sure! Here's the rewritten text:\n\n"${NEW}"`,
    `**Original:** ${ORIGINAL}\n\n**Rewritten version:** ${NEW}`,
    `Voici le texte réécrit :\n\n«${NEW}»`,
    `\`\`\`\n${NEW}\n\`\`\``,
    `${NEW}\n\nI have kept the meaning. Let me know what you think.`,
  ])('keeps only the new text of %j', (reply) => {
    expect(withoutPreamble(reply, ORIGINAL)).toBe(NEW);
  });

  test.each([
    ['"Come in," she said.', '"Enter," she said.'],
    ['The original plan was this: wait.', 'The original idea was: to wait.'],
    ['Of course, it rained. We stayed in.', 'Of course it was raining. We stayed home.'],
    ['Bring these:\n\n- rope', 'Pack the following:\n\n- rope'],
  ])('keeps what %j has too', (original, reply) => {
    expect(withoutPreamble(reply, original)).toBe(reply);
  });

  test.each([
    [ORIGINAL, NEW, undefined],
    ['潮水每天上涨两次，淹没港口的沙滩。', '港口的沙滩每天两次被潮水淹没。', undefined],
    [OPENING, CLOSING, 'few words in common'],
    [ORIGINAL, `${ORIGINAL} So it is, as it was, and so it is to be for us all.`, 'much longer'],
    ['The wall was built in 1820.', 'The wall was built in 1920.', 'numbers'],
  ])('warns of straying where it should (%#)', (original, rewritten, warning) => {
    expect(strayWarning(original, rewritten)).toEqual(warning && expect.stringContaining(warning));
  });
});
