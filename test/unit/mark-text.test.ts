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
import { MARK_TOOL } from '../../src/marking/agent-tools';
import { alignReply } from '../../src/marking/align';
import { applyChanges, parseChoices } from '../../src/marking/choices';
import { describeMarking, markText, partsOf } from '../../src/marking/mark-text';
import { bestChanges, pickWordings } from '../../src/marking/pick';
import { untouchableSpans } from '../../src/marking/untouchable';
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
        ['', ' really'],
        ['', ' too'],
      ],
    ],
    ['{|So} we go', 'we go', [['', 'So ']]],
    ['C:\\temp {x|y}', 'C:\\temp x', [['x', 'y']]],
  ])('%j', (source, text, options) => {
    const parsed = parseChoices(source, 'it');
    expect([parsed.text, listed(text, parsed.choices)]).toEqual([text, options]);
  });

  test.each([
    ['one\ntwo {a|b', 'line 2 that is not closed'],
    ['{a|b\n\nc}', 'line 1 that is not closed'],
    ['{a|{b|c}}', 'holds another choice'],
  ])('%j is refused', (source, message) => expect(() => parseChoices(source, 'it')).toThrow(message));

  test.each([
    ['is {now|} here', 'is here'],
    ['is here {now|}.', 'is here.'],
    ['a {b|} {c|}, d', 'a, d'],
    ['a {b|}{c|} d', 'a d'],
    ['x\n{so|} we ({very|} good)', 'x\nwe (good)'],
    ['{un|}known 最{近|}の', 'known 最の'],
  ])('an empty option leaves no stray space in %j', (source, expected) => {
    const { text, choices } = parseChoices(source, 'it');
    expect(
      applyChanges(
        text,
        choices.map((choice) => ({ ...choice, text: '' })),
      ).text,
    ).toBe(expected);
  });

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

  test.each([
    'Run `make {all|clean}` here first',
    'Text.\n\n```\nplease {run|start} it\n```\n',
    'Text.\n\n    x = {first|second} + y\n',
    'See [the {guide|manual} here](https://a.example) now',
    'See https://a.example/{docs|help}/page now',
    'See https://a.example/docs{|x} now',
    'Write to {anna|ann}@a.example now',
    'Open the {config|setup}.json file',
    'Pass the --{force|hard} flag',
    'Call the {get|fetch}_user function',
    'It costs {12|twelve|13|a little} euros today',
    'It took {three|four|a few} days there',
    'It took {some|5|ten} days there',
    'She said "we will {win|prevail} soon" today',
    'She said “we will {win|prevail} soon” today',
    "She said 'we will {win|prevail} soon' today",
    'Sie sagte „wir {siegen|gewinnen} bald“ heute',
    '彼は「{勝つ|負ける}ぞ」と言った',
    'She said {"go now"|"leave"|to go} today',
    '> a {quoted|cited} line\nthat {goes|runs} on',
    'A <b class="x {big|large}">word</b> <code>to {run|go}</code>',
    'It is {good|<b>good</b>|**good**|"good"|[good](x)|`good`|go\u200bod|go\x1bod|see www.a.example} for us',
    'It is {go\u200bod|fine} for us',
    'So. {Also,|} the tide comes',
  ])('nothing changes in %j', (reply) => {
    expect(aligned(reply.replace(/\{([^{}|]*)\|[^{}]*\}/g, '$1'), reply)).toEqual([]);
  });

  test.each([
    [
      'It is read every 10 minutes here',
      'It is read {every 10 minutes|each 10 minutes|every 20 minutes} here',
      [['every 10 minutes', 'each 10 minutes']],
    ],
    [
      'He said "no" and left early',
      'He {said|replied} "no" and {left|went} early',
      [
        ['said', 'replied'],
        ['left', 'went'],
      ],
    ],
    [
      'We don’t like the dogs’ loud noise',
      "We {don't like|dislike} the dogs' {loud|great} noise",
      [
        ['don’t like', 'dislike'],
        ['loud', 'great'],
      ],
    ],
    [
      'we treat it as a\r\n  flaw today',
      'we treat it as {a flaw|an error|wrong} today',
      [['a\r\n  flaw', 'an\r\n  error']],
    ],
    ['“Go” he said, and “stay” too', '“Go” he {said|cried}, and “stay” too', [['said', 'cried']]],
    ['it is good for us', 'it is {|really} good for us', [['', ' really']]],
    ['an unknown word here', 'an {un|well-}known word here', [['un', 'well-']]],
  ])('%j keeps the choices that fit', (text, reply, expected) => expect(aligned(text, reply)).toEqual(expected));

  test('a placeholder stays, also after a long run of braces', () => {
    const text = `${'{'.repeat(90_000)} Dear {{ first name }} again`;
    expect(untouchableSpans(text).map(({ start, end }) => text.slice(start, end))).toEqual(['{{ first name }}']);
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
    expect(describeMarking(hopeless)).toContain('falls short of the target');
  });

  test('after a rejection, the changes that were reviewed mostly stay', async () => {
    const { text, choices } = parseChoices(ESSAY.choices, 'it');
    const { changes: reviewed } = await pickWordings({ text, choices, key, target });
    const left = choices.filter(({ start }) => start !== reviewed[3].start);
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

  test('a bad target, a huge text and a key of another scheme are refused', async () => {
    const request = { text: 'a', choices: [], key, target };
    await expect(pickWordings({ ...request, target: 1 })).rejects.toThrow('The target must be');
    await expect(pickWordings({ ...request, text: 'a'.repeat(100_001) })).rejects.toThrow('over 100,000 characters');
    await expect(pickWordings({ ...request, key: tokenKey('vllm', { key: 1 }) })).rejects.toThrow(
      'need a filigree-1 key',
    );
  });
});

describe('asking a model', () => {
  async function mark(text, answer, options = {}, surroundings) {
    const messages = [];
    const chat = async (message) => answer(message, messages.push(message));
    return {
      ...(await markText({ text, key, target, ...options }, { chat, pick: pickWordings }, surroundings)),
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
      const parts = partsOf(text, 400, []).map(({ start, end }) => text.slice(start, end));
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
      expect(describeMarking(marked)).toMatch(/too weak to detect.*held no wordings/);
    },
  );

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
      await mark('some words here', String, {}, { before: 'He said "', after: '".' }),
    ];
    expect(results.map(({ messages, changes }) => [messages, changes])).toEqual(Array(3).fill([[], []]));
  });
});

describe('a chat server', () => {
  const ask = ({ url }, spec) =>
    new ChatServer({ url, timeoutMs: 60_000, ...spec }, async () => {}).answer([{ role: 'user', content: 'Hi' }]);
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
  expect(manifest.contributes.languageModelTools).toMatchObject(
    [CHECK_TOOL, MARK_TOOL].map(({ name, description, inputSchema }) => {
      const { properties, required } = z.toJSONSchema(inputSchema, { io: 'input' });
      return { name: `filigree_${name}`, modelDescription: description, inputSchema: { properties, required } };
    }),
  );
});
