import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import * as z from 'zod';
import manifest from '../../package.json';
import { detect } from '../../src/core/detection/detect';
import { FiligreeError } from '../../src/core/errors';
import { startScore } from '../../src/core/keys/variants';
import { MappedText } from '../../src/core/text/mapped-text';
import { ChatServer } from '../../src/engines/remote/chat';
import { CHECK_TOOL } from '../../src/check/agent-tool';
import { RECORD_TOOL } from '../../src/record/agent-tool';
import { MARK_TOOL, markForAgent } from '../../src/marking/agent-tools';
import { chatWriter } from '../../src/marking/chat-writer';
import { alignReply } from '../../src/marking/align';
import { applyChanges, parseChoices } from '../../src/marking/choices';
import { describeMarking } from '../../src/marking/describe';
import { markText } from '../../src/marking/mark-text';
import { partsOf } from '../../src/marking/parts';
import { bestChanges, pickWordings } from '../../src/marking/pick';
import { DENSE, SPARSE, startChatServer, wordingsFor } from '../support/chat-stand-in';
import { scoresOf } from '../support/reference';
import { range } from '../support/statistics';
import { ESSAYS, keyFor, rewrap, unmarkedText } from '../support/texts';
import { tokenKey } from '../support/token-texts';

const key = keyFor('mark text');
const [ESSAY] = DENSE;
const target = 1e-8;
const listed = (text, choices) => choices.map(({ start, end, others }) => [text.slice(start, end), ...others]);
const aligned = (text, reply) => listed(text, alignReply(text, { start: 0, end: text.length }, reply));

describe('the format of choices', () => {
  test.each([
    ['A {big|large} dog', 'A big dog', [['big', 'large']]],
    ['{a} and {b} | c', '{a} and {b} | c', []],
    ['\\{a\\|b\\} {x\\|y|z}', '{a|b} x|y', [['x|y', 'z']]],
    ['Run `{a|b}` {now|today}', 'Run `{a|b}` now', [['now', 'today']]],
    ['{run `a|b`|call `a|b`}', 'run `a|b`', [['run `a|b`', 'call `a|b`']]],
    ['~~~\n{a|b}\n\n\\{\n~~~\n{c|d}', '~~~\n{a|b}\n\n\\{\n~~~\nc', [['c', 'd']]],
    ['Code:\n\n    if (x) { a || b; }\n', 'Code:\n\n    if (x) { a || b; }\n', []],
    ['\tIt {was|got} late.', '\tIt was late.', [['was', 'got']]],
    ['{ a {b|c} }', '{ a b }', [['b', 'c']]],
    ['{a|a|b|b} {c|c}', 'a c', [['a', 'b']]],
    [
      'is {|really} good {|too}.',
      'is good.',
      [
        ['', 'really'],
        ['', 'too'],
      ],
    ],
    ['{|So} we go', 'we go', [['', 'So']]],
    [
      'A {big | large} dog, { old | aged }.',
      'A big dog, old.',
      [
        ['big', 'large'],
        ['old', 'aged'],
      ],
    ],
    [
      'A {big |large} dog{ too| also}',
      'A big dog too',
      [
        ['big', 'large'],
        [' too', 'also'],
      ],
    ],
    ['It is {so||very} good', 'It is so good', [['so', '', 'very']]],
    ['It failed{; yet|, but} we won', 'It failed; yet we won', [['; yet', ', but']]],
    ['(see it) {now|today}', '(see it) now', [['now', 'today']]],
    ['\\emph{{big|large}}', '\\emph{big}', [['big', 'large']]],
    ...[
      'Dear {{ name | upper }} and {{name|lower}}, {% if a|b %}',
      'Set ${a|b} and <A b={c||d} />',
      'Let $\\{x \\| y\\}$ and $S = {x | x > 0}$ be',
      '\\begin{tabular}{l|c|r}',
      '<script>if (a) { b | c }</script>',
    ].map((whole) => [whole, whole, []]),
    ['C:\\temp {x|y}', 'C:\\temp x', [['x', 'y']]],
  ])('%j', (source, text, options) => {
    const parsed = parseChoices(source, 'it');
    expect([parsed.text, listed(text, parsed.choices)]).toEqual([text, options]);
  });

  test.each([
    ['one\ntwo {a|b', 'line 2 that is not closed'],
    ['{a|b\n\nc}', 'line 1 that is not closed'],
    ['{a|{b|c}}', 'holds another choice'],
    ...[
      'function f(a, b) { return a || b; }',
      'function f(a,b){return a||b}',
      'const f = (a, b) => {a||b}',
      'if (x) {\n  flags = a | b;\n}',
      'type A = { kind: string | number }',
      'interface A { b: B|C }',
      'the set {x | x > 0} is open',
      'awk \'{print $1|"sort"}\'',
      'items.each { |item| puts item }',
      'items.map {|item| item.name}',
    ].map((code) => [code, 'looks like code']),
  ])('%j is refused', (source, message) => expect(() => parseChoices(source, 'it')).toThrow(message));

  test('any text comes back whole once it is escaped', () => {
    fc.assert(
      fc.property(fc.string({ unit: fc.constantFrom(...'{}| a\n😀') }), (text) => {
        fc.pre(!/(^|\n) {4}/.test(text));
        expect(parseChoices(text.replace(/[{}|]/g, '\\$&'), 'it')).toEqual({ text, choices: [] });
      }),
    );
  });
});

describe('aligning a reply', () => {
  const TEXT = 'The tide comes in twice a day, and it covers the sand below the wall.';
  const REPLY = 'The tide {comes|rolls} in twice a day, and it {covers|hides} the sand below the wall.';
  const BOTH = [
    ['comes', 'rolls'],
    ['covers', 'hides'],
  ];

  test.each([
    ['as asked', REPLY, BOTH],
    ['with talk around it', `Sure! Here it is:\n\n${REPLY}\n\nLet me know {if|whether} you want more.`, BOTH],
    ['in a fence', `\`\`\`text\n${REPLY}\n\`\`\``, BOTH],
    [
      'after a copy of the original',
      `Original: ${TEXT}\n\nWith a good many interchangeable wordings added, as you asked:\n\n${REPLY}`,
      BOTH,
    ],
    ['with other changes', REPLY.replace('twice a day', 'every hour').replace('wall', 'pier'), BOTH],
    ['cut off', REPLY.slice(0, REPLY.indexOf('hides')), [BOTH[0]]],
    ['with a first option that is not the original', REPLY.replace('{comes|rolls}', '{rolls|flows}'), [BOTH[1]]],
    ['with a nested choice', REPLY.replace('{comes|rolls}', '{comes|{rolls|flows}}'), [BOTH[1]]],
    ['refused', "I can't help with {that|this}.", []],
    ['empty', '', []],
  ])('%s', (_, reply, expected) => expect(aligned(TEXT, reply)).toEqual(expected));

  test('it finds the words whatever the model did to quotes and line breaks', () => {
    expect(aligned('We don’t like a\r\n  loud noise', "We {don't like|can't stand} {a loud|any} noise")).toEqual([
      ['don’t like', "can't stand"],
      ['a\r\n  loud', 'any'],
    ]);
  });

  test('nearly all choices of real replies fit, also where the original is wrapped', () => {
    for (const { original, choices, language } of [...DENSE, ...SPARSE]) {
      const { text, choices: offered } = parseChoices(choices, 'it');
      expect(text).toBe(original);
      expect(aligned(original, choices).length).toBeGreaterThan(0.9 * offered.length);
      if (language === 'en' && !/[`#]/.test(original))
        expect(aligned(rewrap(original, 70), choices).length).toBeGreaterThan(0.85 * offered.length);
    }
  });
});

describe('picking', () => {
  const gainOf = (text, { params }) => scoresOf(text, params.secret, params.context).reduce((sum, s) => sum + s - 1, 0);

  test('the running score is that of the whole text, however it is split', () => {
    const piece = fc.string({ unit: fc.constantFrom(...'ab é,灯\n', 'long', '\u0301'), maxLength: 6 });
    fc.assert(
      fc.property(fc.array(piece, { maxLength: 40, size: 'max' }), fc.constantFrom(1, 2, 3), (pieces, context) => {
        const own = keyFor('running', context);
        let score = startScore(own, { before: '', after: '' });
        for (const each of pieces) {
          // A branch that is given up must leave no trace.
          score.followedBy(pieces.join(' '));
          score = score.followedBy(each);
        }
        expect(score.gain).toBeCloseTo(gainOf(pieces.join(''), own), 8);
      }),
    );
  });

  test('the best path is the best of all combinations', () => {
    const slot = fc.record({
      glue: fc.constantFrom(' ', ' ', '', ', '),
      options: fc.uniqueArray(fc.integer({ min: 0, max: 2 }), { minLength: 1, maxLength: 3 }),
    });
    fc.assert(
      fc.property(fc.array(slot, { minLength: 1, maxLength: 6 }), fc.constantFrom(0.05, 1), (slots, price) => {
        // No gram can come twice, since each place has words of its own.
        const wordings = slots.map(({ options }, at) => options.map((n) => [`${at}a`, `${at}b ${at}c`, ''][n]));
        const { text, choices } = parseChoices(
          `x y ${slots.map(({ glue }, at) => `{${wordings[at].join('|')}|${wordings[at][0]}}${glue}`).join('')} z`,
          'it',
        );
        const valueOf = (changes) => gainOf(applyChanges(text, changes).text, key) - price * changes.length;
        const all = choices.reduce(
          (lists, choice) =>
            lists.flatMap((list) => [list, ...choice.others.map((other) => [...list, { ...choice, text: other }])]),
          [[]],
        );
        const found = bestChanges(
          MappedText.over(text),
          text.length,
          choices,
          startScore(key, { before: '', after: '' }),
          () => price,
        );
        expect(valueOf(found)).toBeCloseTo(Math.max(...all.map(valueOf)), 8);
      }),
    );
  });

  test.each(DENSE)(
    'the $language $kind is marked in few changes, and the figure is the detector’s',
    async ({ choices }) => {
      const offered = parseChoices(choices, 'it');
      const picks = await Promise.all(range(9).map((seed) => pickWordings({ ...offered, key: keyFor(seed), target })));
      for (const [seed, { text, report }] of picks.entries())
        expect(report).toEqual({ ...detect(text, [keyFor(seed)]), messages: [] });
      expect(picks.map(({ report }) => report.verdict)).toEqual(Array(9).fill('marked'));
      expect(picks.map(({ changes }) => changes.length).sort((a, b) => a - b)[4]).toBeLessThanOrEqual(40);
    },
  );

  test('a looser target takes fewer changes, and one out of reach gives the true figure', async () => {
    const [loose, usual, hopeless] = await Promise.all(
      [1e-5, 1e-8, 1e-90].map((p) => pickWordings({ ...parseChoices(ESSAY.choices, 'it'), key, target: p })),
    );
    expect(loose.changes.length).toBeLessThan(usual.changes.length);
    expect([loose, usual, hopeless].map(({ reachedTarget }) => reachedTarget)).toEqual([true, true, false]);
    expect(hopeless.report.log10P).toBeLessThan(usual.report.log10P);
    expect(describeMarking(hopeless, ESSAY.original)).toContain('falls short of the target');
  });

  test('after a rejection, the changes that were reviewed mostly stay', async () => {
    const { text, choices } = parseChoices(ESSAY.choices, 'it');
    const { changes: reviewed, choices: kept } = await pickWordings({ text, choices, key, target });
    const left = kept.filter(({ start }) => start !== reviewed[3].start);
    const { changes, reachedTarget } = await pickWordings({ text, choices: left, key, target, reviewed });
    const seen = new Set(reviewed.map((change) => JSON.stringify(change)));
    expect(reachedTarget).toBe(true);
    expect(changes).not.toContainEqual(reviewed[3]);
    expect(changes.filter((change) => !seen.has(JSON.stringify(change))).length).toBeLessThanOrEqual(5);
  });

  test('a page is marked in what a person reads', async () => {
    const page = ESSAY.choices.replace(/ (the|and|to) (?![^{]*\})/g, ' <span>$1</span> ');
    const { text } = await pickWordings({ ...parseChoices(page, 'it'), name: 'page.html', key, target });
    expect(detect(text.replace(/<\/?span>/g, ''), [key]).log10P).toBeLessThan(-8);
  });

  test.each([
    ['many choices', '{a|bb|cc|dd} '.repeat(500)],
    [
      'choices of many options',
      `{${range(100)
        .map((n) => `w${n}`)
        .join('|')}} `.repeat(20),
    ],
  ])('with %s, each wording is tried after a few paths only', (_, source) => {
    const { text, choices } = parseChoices(source, 'it');
    let trials = 0;
    const counted = (score) => ({
      gain: score.gain,
      ending: score.ending,
      followedBy: (piece) => (trials++, counted(score.followedBy(piece))),
    });
    const start = counted(startScore(key, { before: '', after: '' }));
    expect(bestChanges(MappedText.over(text), text.length, choices, start, () => 0.05)).not.toEqual([]);
    expect(trials).toBeLessThan(40_000);
  });

  test.each([
    ['is short', 'A {big|large} dog barked.', 'It has 4 words, and a mark takes about 150'],
    [
      'is mostly quoted',
      `He {said|cried} "${ESSAY.original.replaceAll('\n', ' ')}"`,
      /Of its 2\d\d words, 2 may change/,
    ],
    [
      'has few wordings',
      ESSAY.original.replace('terrible', '{terrible|bad|Roman}'),
      /had 1 other wording .* 1 more would/,
    ],
  ])('a text that %s is told so', async (_, choices, cause) => {
    expect((await markForAgent({ choices }, { key }, { pick: pickWordings })).summary).toMatch(cause);
  });

  test('a bad target, a huge text and a key of another scheme are refused', async () => {
    const request = { text: 'a', choices: [], key, target };
    await expect(pickWordings({ ...request, target: 1 })).rejects.toThrow('The target must be');
    await expect(pickWordings({ ...request, text: 'a'.repeat(100_001) })).rejects.toThrow('over 100,000 characters');
    const choices = [{ start: 0, end: 1, others: Array(60_001).fill('b') }];
    await expect(pickWordings({ ...request, choices })).rejects.toThrow('over 60,000 wordings');
    await expect(markForAgent({ choices: 'a', target: 0 }, { key }, {})).rejects.toThrow('The target must be');
    await expect(pickWordings({ ...request, key: tokenKey('vllm', { key: 1 }) })).rejects.toThrow(
      'need a filigree-1 key',
    );
  });
});

describe('asking a model', () => {
  async function mark(text, answer, options = {}) {
    const messages = [];
    const chat = async (message) => ({ text: await answer(message, messages.push(message)) });
    return {
      ...(await markText({ text, key, target, ...options }, { chat, pick: pickWordings })),
      messages,
    };
  }

  test('a few hundred words take one request, which holds no secret', async () => {
    const { messages, reachedTarget } = await mark(ESSAY.original, (message) => wordingsFor(message));
    expect([messages.length, reachedTarget]).toEqual([1, true]);
    expect(messages[0]).not.toContain(key.params.secret);
  });

  test('a long text goes in parts, and keeps its code and line ends', async () => {
    const original = DENSE.slice(0, 5)
      .map((row) => row.original)
      .join('\n\n')
      .replaceAll('\n', '\r\n');
    const { messages, reachedTarget, text } = await mark(original, (message) => wordingsFor(message));
    expect([messages.length, reachedTarget]).toEqual([3, true]);
    const fixedIn = (each) => each.match(/```[^]*?```|`[^`]*`|"[^"]*"|\d+|\r?\n/g);
    expect(fixedIn(text)).toEqual(fixedIn(original));
  });

  test('parts cover the text and stay near the limit, with or without paragraphs and spaces', () => {
    const words = unmarkedText(3000, 1);
    for (const text of [words, words.replace(/\s+/g, ' '), words.replace(/\W+/g, ' '), '灯台'.repeat(3000)]) {
      const parts = partsOf(text, 400, [{ start: 0, end: text.length }]).map(({ start, end }) =>
        text.slice(start, end),
      );
      expect(parts.join('')).toBe(text);
      expect(parts).toHaveLength(8);
    }
  });

  test('after a reply that is cut off, it asks for the rest', async () => {
    const { messages, reachedTarget } = await mark(ESSAY.original, (message, count) =>
      wordingsFor(message).slice(0, count === 1 ? 1100 : undefined),
    );
    expect(reachedTarget).toBe(true);
    expect(messages[1]).toContain(ESSAY.original.slice(-40));
    expect(messages[1]).not.toContain(ESSAY.original.slice(0, 40));
  });

  test.each(['I cannot help with that.', '', '{{{|'])(
    'after the reply %j it asks twice more, loses nothing and claims nothing',
    async (reply) => {
      const marked = await mark(ESSAY.original, () => reply);
      expect([marked.messages.length, marked.text, marked.report.verdict]).toEqual([3, ESSAY.original, 'not-found']);
      expect(describeMarking(marked, ESSAY.original)).toMatch(/too weak to detect.*held no wordings/);
    },
  );

  test('a reply that a server cut short is named as the cause', async () => {
    const chat = async (message) => ({ text: wordingsFor(message).slice(0, 80), cutBy: 'length' });
    const { trouble } = await markText({ text: ESSAY.original, key, target }, { chat, pick: pickWordings });
    expect(trouble).toBe('The model was stopped by its limit on length.');
  });

  test('a failure ends it at first, and later keeps what came before', async () => {
    const fail = () => Promise.reject(new FiligreeError('server-failed', 'Cannot reach it.'));
    await expect(mark(ESSAY.original, fail)).rejects.toThrow('Cannot reach it.');
    const later = await mark(ESSAY.original, (message, count) => (count === 1 ? wordingsFor(message) : fail()), {
      target: 1e-90,
    });
    expect([later.report.verdict, later.trouble, later.messages.length]).toEqual(['marked', 'Cannot reach it.', 2]);
  });

  test('nothing is sent of a text that is marked already, or that is all code or quotation', async () => {
    const results = [
      await mark(ESSAYS[0].text, String, { key: ESSAYS[0].key, target: 1e-4 }),
      await mark('```\nsome words here\n```', String),
      await mark('some words here', String, { before: 'He said "', after: '".' }),
    ];
    expect(results.map(({ messages, changes }) => [messages, changes])).toEqual(Array(3).fill([[], []]));
  });
});

describe('a chat model as a writer', () => {
  const prompt = { kind: 'chat', messages: [{ role: 'user', content: 'Write.' }] };
  const write = (draft, hooks) => {
    const chat = async (message) => (message === 'Write.' ? draft() : { text: wordingsFor(message) });
    return chatWriter({ name: 'Quill', chat }, { target }, pickWordings).write({ key, prompt, settings: {} }, hooks);
  };

  test('its draft arrives marked, in one piece', async () => {
    const pieces = [];
    const written = await write(() => ({ text: ESSAY.original }), { onText: (piece) => pieces.push(piece) });
    expect([pieces, written.finishReason, written.warning]).toEqual([[written.text], 'stop', undefined]);
    expect(detect(written.text, [key]).verdict).toBe('marked');
  });

  test.each([
    ['length', 'Quill was stopped by its limit on length, so the text is not finished.'],
    ['filter', 'Quill was stopped by its content filter, so the text is not finished.'],
  ])('a draft that is cut by %s is not passed off as whole', async (cutBy, warning) => {
    expect(await write(() => ({ text: ESSAY.original, cutBy }))).toMatchObject({ finishReason: 'length', warning });
    await expect(write(() => ({ text: '', cutBy }))).rejects.toThrow('Quill was stopped');
  });

  test('a draft that breaks off is an error, and to cancel is none', async () => {
    const fail = () => Promise.reject(new FiligreeError('chat-failed', 'It broke off.'));
    await expect(write(fail)).rejects.toThrow('broke off');
    expect(await write(fail, { signal: AbortSignal.abort() })).toMatchObject({ text: '', finishReason: 'cancelled' });
  });
});

describe('a chat server', () => {
  const ask = ({ url }, spec) =>
    new ChatServer({ url, timeoutMs: 60_000, ...spec }, async () => {})
      .reply([{ role: 'user', content: 'Hi' }])
      .then(({ text }) => text);
  const whole = (content) => (_, json) => json(200, { choices: [{ message: { content } }] });

  test.each([
    ['streams', () => 'Hello 😀', 'Hello 😀'],
    ['answers in one piece', () => whole('Hello'), 'Hello'],
    ['answers in parts', () => whole([{ type: 'thinking' }, { type: 'text', text: 'Hello' }]), 'Hello'],
    ['refuses to say anything', () => whole(null), ''],
    ['reasons first', () => '<think>{a|b}</think>\nHello', 'Hello'],
    ['is busy once', (_, { length }) => (length === 1 ? (_, json) => json(429, {}) : 'Hello'), 'Hello'],
    [
      'will not stream',
      (_, all) => (all.at(-1).stream ? (_, json) => json(400, { error: { message: 'Cannot stream' } }) : 'Hello'),
      'Hello',
    ],
  ])('that %s', async (_, answer, expected) => expect(await ask(await startChatServer(answer))).toBe(expected));

  test('with a version of its own in its address is sent only the model and the messages', async () => {
    const server = await startChatServer(() => 'Hello', { base: '/v1beta/openai', apiKey: 'sesame' });
    expect(await ask(server, { apiKey: 'sesame' })).toBe('Hello');
    expect(server.requests).toEqual([
      { model: 'wordsmith', messages: [{ role: 'user', content: 'Hi' }], stream: true },
    ]);
    await expect(ask(server)).rejects.toThrow('wants an API key');
  });
});

test('package.json declares the tools as they are', () => {
  expect(JSON.stringify(z.toJSONSchema(MARK_TOOL.inputSchema))).not.toContain('exclusiveM');
  expect(manifest.contributes.languageModelTools).toMatchObject(
    [CHECK_TOOL, MARK_TOOL, RECORD_TOOL].map(({ name, description, inputSchema }) => {
      const { properties, required } = z.toJSONSchema(inputSchema, { io: 'input' });
      return { name: `filigree_${name}`, modelDescription: description, inputSchema: { properties, required } };
    }),
  );
});
