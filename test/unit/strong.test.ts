import { describe, expect, test } from 'vitest';
import { detect } from '../../src/core/detection/detect';
import { generate } from '../../src/core/generation/generate';
import { logSoftmax } from '../../src/core/generation/log-softmax';
import { TurningPoints } from '../../src/core/generation/turning-points';
import { createRandom } from '../../src/core/random/uniform';
import { mean } from '../../src/core/stats/sum';
import { whenThereIsRoom } from '../../src/engines/local/local-writer';
import { range } from '../support/statistics';
import { keyFor } from '../support/texts';
import { tokenKey } from '../support/token-texts';
import { scriptedEngine, toyEngine } from '../support/toy-engine';

const key = keyFor('strong');
const raw = { kind: 'raw', text: 'Once upon' };
const WORDS = range(40).map((n) => ` w${n}`);

/** Its scores depend on the last three tokens, and are sharp in some places and flat in others. */
function wordScores(answer) {
  const random = createRandom(answer.slice(-3).join());
  const sharpness = 1 + 2 * random();
  return WORDS.map(() => -sharpness * Math.log(random()));
}
const wordEngine = toyEngine(WORDS, (answer) => [-Infinity, ...wordScores(answer)]);

/** Gives the end of the text, or `piece`, this chance at each step. */
const engineThatTurns = (chance, piece) =>
  toyEngine([...WORDS, piece ?? ''], (answer) => {
    const words = [...logSoftmax(Float32Array.from(wordScores(answer)))].map((each) => each + Math.log(1 - chance));
    return piece ? [-Infinity, ...words, Math.log(chance)] : [Math.log(chance), ...words, -Infinity];
  });

async function run(engine, settings = {}, request = {}, hooks = {}) {
  const [pieces, losses] = [[], []];
  const result = await generate(
    engine,
    { key, prompt: raw, settings: { strength: 'strong', maxTokens: 60, seed: 1, ...settings }, ...request },
    { onText: (piece) => pieces.push(piece), onToken: ({ logprob }) => losses.push(-logprob), ...hooks },
  );
  return { ...result, pieces, losses };
}

const many = (count, engine, settings) =>
  Promise.all(range(count).map((seed) => run(engine, { ...settings, seed }, { key: keyFor(seed) })));

describe('its mark and its likelihood', () => {
  test.each([0, 0.3, 0.7, 1])(
    'at temperature %d it is stronger than natural writing, and about as likely or more',
    async (temperature) => {
      const [natural, strong] = await Promise.all(
        ['natural', 'strong'].map(async (strength) => {
          const texts = await many(40, wordEngine, { temperature, strength });
          return {
            log10P: mean(texts.map(({ text }, seed) => detect(text, [keyFor(seed)]).log10P)),
            loss: mean(texts.flatMap(({ losses }) => losses)),
          };
        }),
      );
      expect(strong.log10P).toBeLessThan(natural.log10P - 1);
      expect(strong.loss).toBeLessThan(natural.loss + (temperature === 0 ? Math.log(1.05) : 0));
    },
  );

  test('only top-k 1 leaves it no choice', async () => {
    const [cold, single] = [await run(wordEngine, { temperature: 0 }), await run(wordEngine, { topK: 1 })];
    expect([cold.greedy, single.greedy]).toEqual([false, true]);
    expect(single.text).toBe((await run(wordEngine, { temperature: 0, strength: 'natural' })).text);
  });

  test('a key of another scheme is refused, and with no key the text is sampled plainly', async () => {
    await expect(run(wordEngine, {}, { key: tokenKey('vllm', { key: 1 }, { vocabSize: 41 }) })).rejects.toThrow(
      'need a filigree-1 key',
    );
    const [strong, natural] = await Promise.all(
      ['strong', 'natural'].map((strength) => run(wordEngine, { strength }, { key: undefined })),
    );
    expect(strong.text).toBe(natural.text);
  });
});

describe('the model decides where the text turns', () => {
  // The mean of 300 such lengths has a deviation of 0.55.
  test('it ends as soon as sampling would', async () => {
    const texts = await many(300, engineThatTurns(0.1), { maxTokens: 200 });
    expect(Math.abs(mean(texts.map(({ tokens }) => tokens)) - 9)).toBeLessThan(2);
    expect(new Set(texts.map(({ finishReason }) => finishReason))).toEqual(new Set(['stop']));
  });

  // Such a count has a mean of 240 and a deviation of 15.
  test.each([' //', ' #', ' /*', '```', '"""'])('it writes %j as often as sampling would', async (piece) => {
    const texts = await many(40, engineThatTurns(0.1, piece));
    expect(
      Math.abs(
        texts
          .map(({ text }) => text)
          .join('')
          .split(piece).length -
          1 -
          240,
      ),
    ).toBeLessThan(55);
  });

  test.each([
    ['x = 1 /', '/ note', true],
    ['x = 1 // a', ' note', false],
    ['x = 1 // a', '\n', true],
    ['// a\nx = 1', '\n', false],
    ['a - ', '-b', false],
    ['i', '--', false],
    ['x\n``', '`', true],
    ['', '<think>', true],
  ])('after %j, is %j a turn: %j', (before, piece, expected) => {
    expect(TurningPoints.after(before, []).isIn(piece)).toBe(expected);
  });
});

describe('it behaves as any writing does', () => {
  test('it streams, at most 13 tokens behind the model', async () => {
    let [furthest, shown, lag] = [0, 0, 0];
    const engine = toyEngine(WORDS, (answer) => {
      furthest = Math.max(furthest, answer.length + 1);
      lag = Math.max(lag, furthest - shown);
      return [-Infinity, ...wordScores(answer)];
    });
    const { text, tokens } = await run(engine, { maxTokens: 200 }, {}, { onText: () => shown++ });
    expect([tokens, text.split(' ').length - 1]).toEqual([200, 200]);
    expect(lag).toBeLessThanOrEqual(13);
  });

  test.each([
    [1, 4],
    [2, 2],
    [7, 7],
  ])('numBeams %d works on %d sequences', async (numBeams, width) => {
    const counts = [];
    const engine = toyEngine(WORDS, (answer) => {
      counts[answer.length] = (counts[answer.length] ?? 0) + 1;
      return [-Infinity, ...wordScores(answer)];
    });
    await run(engine, { numBeams });
    expect(Math.max(...counts)).toBe(width);
  });

  test('cancelling returns the start of what it would have written', async () => {
    const cancellation = new AbortController();
    const cut = await run(wordEngine, {}, {}, { signal: cancellation.signal, onText: () => cancellation.abort() });
    expect(cut.finishReason).toBe('cancelled');
    expect(cut.tokens).toBeLessThanOrEqual(13);
    expect((await run(wordEngine)).text.slice(0, cut.text.length)).toBe(cut.text);
  });

  test.each([0, 0.7])('at temperature %d, each regeneration differs and is marked', async (temperature) => {
    const texts = [];
    for (let [memory, left] = [undefined, 4]; left > 0; left--) {
      const written = await run(wordEngine, { temperature, maxTokens: 200 }, { memory });
      texts.push(written.text);
      memory = written.memory;
    }
    expect(new Set(texts).size).toBe(4);
    expect(texts.map((text) => detect(text, [key]).verdict)).toEqual(Array(4).fill('marked'));
  });

  test('it stops at a stop string, across tokens too', async () => {
    const stop = [' w1 w2', ' w3 '];
    const { text, finishReason, stopText, pieces } = await run(wordEngine, { stop, maxTokens: 900 });
    expect([finishReason, stop.includes(stopText), pieces.join('')]).toEqual(['stop', true, text]);
    expect(text).not.toMatch(/ w1 w2| w3 /);
  });

  test('penalties hold for each beam', async () => {
    const words = (await run(wordEngine, { noRepeatNgramSize: 1 })).text.trim().split(' ');
    expect([words.length, new Set(words).size]).toEqual([40, 40]);
  });

  test('it keeps to the least length and to the context', async () => {
    expect((await run(engineThatTurns(0.9), { minTokens: 25 })).tokens).toBeGreaterThanOrEqual(25);
    expect(await run({ ...wordEngine, contextLength: 22 })).toMatchObject({ tokens: 20, finishReason: 'length' });
  });

  test('characters that span tokens arrive whole', async () => {
    expect((await run(scriptedEngine([...Buffer.from('我很🤗')].map((byte) => [byte])))).text).toBe('我很🤗');
  });

  test('reasoning is left out, and the answer after it is marked', async () => {
    const only = (token) => range(43).map((at) => (at === token ? 0 : -Infinity));
    const engine = toyEngine([...WORDS, '<think>', '</think>'], (answer) =>
      answer.length === 0 ? only(41) : answer.length === 30 ? only(42) : [-Infinity, ...wordScores(answer)],
    );
    const { text, tokens } = await run(
      engine,
      {},
      { prompt: { kind: 'chat', messages: [{ role: 'user', content: 'Hi' }] } },
    );
    expect(text).toMatch(/^w\d+( w\d+){59}$/);
    expect([tokens, detect(text, [key]).verdict]).toEqual([60, 'marked']);
  });

  test('in the middle of a document, it sees both sides and earns nothing from their phrases', async () => {
    const seen = [];
    const infill = { prefix: '<p>', suffix: '<s>', middle: '<m>' };
    const engine = { ...wordEngine, infill, encode: (text) => (seen.push(text), wordEngine.encode('x')) };
    const writeBefore = (after) =>
      run(engine, {}, { prompt: { kind: 'document', before: 'Once upon.', after, infill: 'required' } });
    const { text } = await writeBefore(' the end');
    expect(seen).toContain('<p>Once upon.<s> the end<m>');
    expect((await writeBefore(text)).text).not.toBe(text);
  });
});

test('texts wait their turn for the cache, and one that is cancelled does not', async () => {
  const [started, ends, engine, cancellation] = [[], [], {}, new AbortController()];
  const begin = (name, width, signal) =>
    whenThereIsRoom(engine, width, signal, () => new Promise((resolve) => ends.push(resolve) && started.push(name)));
  const all = [begin('a', 8), begin('b', 7), begin('c', 4), begin('d', 1), begin('e', 16, cancellation.signal)];
  expect(started).toEqual(['a', 'b']);
  cancellation.abort();
  await expect.poll(() => started).toEqual(['a', 'b', 'e']);
  ends[0]();
  await expect.poll(() => started).toEqual(['a', 'b', 'e', 'c', 'd']);
  ends.forEach((end) => end());
  await Promise.all(all);
});
