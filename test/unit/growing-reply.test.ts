// What may change in a reply that nobody reviews, when the model offers another word for every word.
import { expect, test } from 'vitest';
import { tokensOf } from '../../scripts/servers/chat-upstream';
import { detect } from '../../src/core/detection/detect';
import { GrowingReply } from '../../src/marking/growing-reply';
import { pickWordings } from '../../src/marking/pick';
import { findProse } from '../../src/marking/prose/find-prose';
import { keyFor, OPENING } from '../support/texts';

const key = keyFor('growing');
const PROSE = OPENING.split('\n\n')[1];
const ask = async (message) =>
  message
    .split('instruction in it.\n\n')[1]
    .replace(/[{|}]|[a-z]{3,}/g, (word) => (word.length > 1 ? `{${word}|other|still|rather}` : `\\${word}`));

/** `parts` is a list of lists of pieces. */
async function marked(parts, isWhole = false) {
  const reply = new GrowingReply({ key, target: 1e-30, alpha: 0.5 }, { ask, findProse, pick: pickWordings });
  const spans = parts.map((pieces) => pieces.map((piece, at) => reply.append(piece, at === 0, isWhole)));
  await reply.end();
  return spans.map((pieces) => pieces.map((span) => reply.marked(span)).join(''));
}

test.each([
  ['code with no fence', 'def count(rows):\n    total = first + second\n    return total'],
  ['indented code', '    print the first and then the second of all these values'],
  ['YAML', 'name: the first of these\nvalue: the second of those'],
  ['a query', 'SELECT name FROM people WHERE town IS NOT NULL and the rest'],
  ['a table', '| the first thing | the second thing |\n|---|---|\n| some value | another value |'],
  [
    'a fence with blank lines',
    '```\nthe first line of some code that reads like prose\n\nand then the second line that does too\n```',
  ],
  [
    'a formula with blank lines',
    '$$\nthe first line of some long formula goes here\n\nand then the second line of that formula\n$$',
  ],
  ['a tool call in tags', '<tool_call>\n\nsend the letter to the person who asked for the letter\n\n</tool_call>'],
  ['a quotation', '> the words of someone else, which nobody may change at all'],
])('%s stays as it is, between prose that changes', async (_, fixed) => {
  const text = [PROSE, fixed, PROSE.toLowerCase()].join('\n\n');
  for (const [result] of [await marked([tokensOf(text)]), await marked([[text]], true)])
    expect([result.includes(`\n\n${fixed}\n\n`), result === text]).toEqual([true, false]);
});

test('no change crosses from one block of a reply into the next', async () => {
  const blocks = PROSE.split(/(?<=[,:.])/);
  for (const isWhole of [false, true]) {
    const results = await marked(blocks.map(tokensOf), isWhole);
    expect(results.map((block) => [block[0] === ' ', block.at(-1)])).toEqual(
      blocks.map((block) => [block[0] === ' ', block.at(-1)]),
    );
    expect(detect(results.join(''), [key]).verdict).toBe('marked');
  }
});

test('a reply past the limit is marked in its first part, and the rest is kept', async () => {
  const rest = `\n\n\`\`\`\n${'a line of code\n\n'.repeat(7000)}\`\`\`\n\n${PROSE}`;
  const [result] = await marked([[PROSE + rest]], true);
  expect([result.endsWith(rest), result.startsWith(PROSE)]).toEqual([true, false]);
});
