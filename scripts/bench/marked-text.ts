import { createHash } from 'node:crypto';
import { detect } from '../../src/core/detection/detect';
import { generate } from '../../src/core/generation/generate';
import type { GenerationRequest } from '../../src/core/generation/writer';
import { type Key, validateKey } from '../../src/core/keys/key';
import { loadLocalEngine, type LocalEngine } from '../../src/engines/local/local-engine';
import { say } from '../lib/shell';
import { ensureSmallModel } from '../model/small-model';
import { cached, codeTasks, speechParagraphs, takeWords } from './human-text';

export interface MarkedText {
  readonly key: Key;
  readonly text: string;
}

export function seededKey(seed: string): Key {
  const secret = createHash('sha256').update(seed).digest('hex').slice(0, 32);
  return validateKey({ filigree: 1, name: seed, scheme: 'filigree-1', params: { secret } }, seed);
}

let engine: Promise<LocalEngine> | undefined;

export function benchEngine(): Promise<LocalEngine> {
  return (engine ??= ensureSmallModel().then((folder) =>
    loadLocalEngine({ folder, quantisation: 'q8', device: 'cpu' }),
  ));
}

const SAMPLING = { temperature: 0.7, topK: 50 };

export const TOPICS =
  `bridges, public libraries, bees, the printing press, volcanoes, friendship, railways, tea, maps, vaccines,
  deserts, chess, city parks, the moon, bread, electricity, migration, museums, glaciers, bicycles, money, forests,
  photography, honesty, the telephone, coral reefs, jazz, farming, clocks, translation, earthquakes, theatre, salt,
  the internet, mountains, recycling, childhood, lighthouses, mathematics, rain`.split(/,\s+/);
const FORMS = [
  'the history of',
  'the importance of',
  'the future of',
  'what we can learn from',
  'common mistakes about',
];
export const ESSAY_PROMPTS = FORMS.flatMap((form) => TOPICS.map((topic) => `Write an essay about ${form} ${topic}.`));

/** Up to 200 essays of 120 tokens, each with its own key and prompt. None is left out, however weak. */
export function essays(count: number = 200): Promise<MarkedText[]> {
  return write(
    'essays',
    ESSAY_PROMPTS.slice(0, count).map((content, seed) => ({
      key: seededKey(`essay ${seed}`),
      prompt: { kind: 'chat', messages: [{ role: 'user', content }] },
      settings: { ...SAMPLING, maxTokens: 120, minTokens: 120, seed },
    })),
  );
}

/** One that is found even in a huge document, so that timings include placing a passage. */
export async function strongEssay(): Promise<MarkedText> {
  const strength = ({ text, key }: MarkedText): number => detect(text, [key]).log10P;
  return (await essays()).reduce((best, next) => (strength(next) < strength(best) ? next : best));
}

/** The body of each HumanEval function, up to 120 tokens. */
export async function codeCompletions(): Promise<MarkedText[]> {
  return write(
    'code',
    (await codeTasks()).map(({ prompt }, seed) => ({
      key: seededKey(`code ${seed}`),
      // The tokenizer joins a line break to the indentation after it, so a prompt must not end between them.
      prompt: { kind: 'raw', text: prompt.trimEnd() },
      settings: {
        ...SAMPLING,
        maxTokens: 120,
        minTokens: 8,
        stop: ['\ndef ', '\nclass ', '\nif ', '\nprint', '\n#', '\n```'],
        seed,
      },
    })),
  );
}

export const SNIPPETS_PER_KEY = 40;

/** Continuations of 12 tokens, as an editor would suggest them, in runs of 40 under one key. */
export async function snippets(): Promise<(MarkedText & { readonly before: string })[]> {
  const paragraphs = await speechParagraphs();
  const befores = Array.from({ length: 10 * SNIPPETS_PER_KEY }, (_, index) =>
    takeWords(paragraphs, 17 * index, 40)
      .join(' ')
      .split(' ')
      .slice(0, 30)
      .join(' '),
  );
  const written = await write(
    'snippets',
    befores.map((before, seed) => ({
      key: seededKey(`snippets ${Math.floor(seed / SNIPPETS_PER_KEY)}`),
      prompt: { kind: 'document', before, after: '' },
      settings: { ...SAMPLING, maxTokens: 12, minTokens: 12, seed },
    })),
  );
  return written.map((snippet, index) => ({ ...snippet, before: befores[index] }));
}

/** Answers of about 200 words, to each prompt in turn. */
export function answersTo(prompts: readonly string[], count: number): Promise<MarkedText[]> {
  const requests = Array.from({ length: count }, (_, seed) => ({
    key: seededKey(`answer ${seed}`),
    prompt: { kind: 'chat', messages: [{ role: 'user', content: prompts[seed % prompts.length] }] } as const,
    settings: { ...SAMPLING, maxTokens: 260, minTokens: 240, seed },
  }));
  return write('answers', requests, 8);
}

function write(
  name: string,
  requests: readonly (GenerationRequest & { key: Key })[],
  atOnce: number = 1,
): Promise<MarkedText[]> {
  return cached(name, requests, async () => {
    say(`Writing ${requests.length} texts (${name}) with the small model. They are kept for later runs.`);
    const texts: MarkedText[] = [];
    const writeOne = async (request: (typeof requests)[number]): Promise<MarkedText> => ({
      key: request.key,
      text: (await generate(await benchEngine(), request)).text,
    });
    while (texts.length < requests.length)
      texts.push(...(await Promise.all(requests.slice(texts.length, texts.length + atOnce).map(writeOne))));
    return texts;
  });
}
