import fc from 'fast-check';
import { expect, test } from 'vitest';
import { applyAttack, needsModel } from '../../src/lab/attacks/attack';
import { expandAttacks, theirAttackName } from '../../src/lab/attacks/names';
import { CLOSING, OPENING, unmarkedText } from '../support/texts';

const attack = (name, text, tools) => applyAttack(name, text, { seed: 1, before: '', ...tools });
const wordsOf = (text) => text.match(/[\p{L}\d]+/gu) ?? [];
const PROSE = `${OPENING}\n\n${CLOSING}`;
const OPEN_FUNCTION = '```javascript\n// Adds up.\nfunction total(items, { rate }) {';

test.each([
  ['lowercase', 'The SEA', 'the sea'],
  ['contraction', 'I am sure it is so. Do not go; we CANNOT. Bit is.', "I'm sure it's so. Don't go; we CAN'T. Bit is."],
  ['expansion', "Don’t go: it's late, and John's won't.", "Do not go: it is late, and John's will not."],
  ['comment', 'a\n\n  b', '// a\n//\n//   b'],
  ['swap:1', 'One two, three. Four five!', 'two three, One. five Four!'],
  ['swap:0/0/0/1', 'One two. Three four.\nFive.', 'Three four. Five.\nOne two.'],
  ['swap:1/0/0/0', 'One two.', 'One One two two.'],
  ['misspelling:1', 'Believe the cat', 'Beleive the cat'],
  ['prettier', '* one\n* __two__', '- one\n- **two**\n'],
])('%s does what its name says', async (name, text, expected) => {
  expect(await attack(name, text)).toBe(expected);
});

test('a list of misspellings replaces the rules', async () => {
  expect(await attack('misspelling:1', 'The constructor believes', { misspellings: { the: ['teh'] } })).toBe(
    'Teh constructor believes',
  );
});

test('typos come at their rate, and synonyms grow with theirs', async () => {
  const text = unmarkedText(3000, 1);
  const typed = await attack('typo:0.1', text);
  expect([...text].filter((letter, at) => letter !== typed[at]).length / text.match(/[a-z]/gi).length).toBeCloseTo(
    0.1,
    1,
  );
  const kept = async (name) => {
    const after = new Set(wordsOf(await attack(name, PROSE)));
    return wordsOf(PROSE).filter((word) => after.has(word)).length;
  };
  expect(await kept('synonym:0')).toBe(wordsOf(PROSE).length);
  expect(await kept('synonym:1')).toBeLessThan(await kept('synonym:0.25'));
});

test.each(['rewrap', 'comment', 'prettier'])('%s changes the layout and no word', async (name) => {
  const edited = await attack(name, PROSE);
  expect([edited === PROSE, wordsOf(edited)]).toEqual([false, wordsOf(PROSE)]);
});

test('Prettier formats code that starts and stops in the middle', async () => {
  const code = '\n  let sum=0;\n  for (const item of items) {\n    sum += item;\n    if (sum >';
  expect(await attack('prettier', code, { before: OPEN_FUNCTION })).toBe(
    '\n\tlet sum = 0\n\tfor (const item of items) {\n\t\tsum += item\n    if (sum >',
  );
});

test('renaming covers what is declared, and leaves properties, strings and comments', async () => {
  const code = 'const sum = items.map((x) => x.sum * rate); // sum\nreturn total("sum", ...items, sum);';
  expect(await attack('rename', code, { before: OPEN_FUNCTION })).toMatch(
    /^const ([a-z]+\d) = ([a-z]+\d)\.map\(\(([a-z]+\d)\) => \3\.sum \* [a-z]+\d\); \/\/ sum\nreturn [a-z]+\d\("sum", \.\.\.\2, \1\);$/,
  );
  expect(await attack('rename', 'We let them go (at last).')).toBe('We let them go (at last).');
});

test('pasting keeps the text whole inside other text', async () => {
  const [before, after] = (await attack('paste', OPENING)).split(OPENING);
  for (const side of [before, after]) expect(side.length / OPENING.length).toBeCloseTo(2, 0);
});

test('a round trip asks the model twice', async () => {
  const ask = async (request) => `${/into (\w+)/.exec(request)[1]}(${request.split('\n\n')[1]})`;
  expect(await attack('translation:French', 'text', { ask })).toBe('English(French(text))');
});

test('every attack takes any text, and a seed fixes its result', async () => {
  const offline = expandAttacks(undefined, false).filter((name) => !needsModel(name));
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom(...offline),
      fc.string({ unit: 'binary' }),
      fc.constantFrom('', OPEN_FUNCTION),
      async (name, text, before) => {
        expect(await attack(name, text, { before })).toBe(await attack(name, text, { before }));
      },
    ),
  );
  expect(await attack('typo:0.1', PROSE, { seed: 2 })).not.toBe(await attack('typo:0.1', PROSE));
});

test("result files use MarkMyWords' names", () => {
  expect(expandAttacks(['swap', 'lowercase', 'paste'], false).map(theirAttackName)).toEqual([
    'SwapAttack_0.05_0.05_0_0',
    'SwapAttack_0_0_0.05_0',
    'SwapAttack_0_0_0.1_0',
    'LowercaseAttack',
    'paste',
  ]);
});
