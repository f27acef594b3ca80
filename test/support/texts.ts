import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { validateKey } from '../../src/core/keys/key';
import { createRandom } from '../../src/core/random/uniform';
import { variantsOf } from '../../src/core/keys/variants';

export const ROOT = join(import.meta.dirname, '..', '..');

export function fixturePath(name) {
  return join(ROOT, 'test', 'fixtures', name);
}

export function fixture(name) {
  return readFileSync(fixturePath(name));
}

export function jsonLinesFixture(name) {
  return fixture(name)
    .toString()
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
}

export function keyWith(secret, name = 'test', context = 2) {
  return validateKey({ filigree: 1, name, scheme: 'filigree-1', params: { secret, context } }, 'test key');
}

export function keyFor(seed, context = 2) {
  return keyWith(createHash('md5').update(String(seed)).digest('hex'), `key ${seed}`, context);
}

/** Essays by SmolLM2-135M, each with its key and its whole-text p-value. */
export const ESSAYS = jsonLinesFixture('formats/filigree-1-texts.jsonl').map((row, index) => ({
  ...row,
  key: keyWith(row.secret, `essay ${index}`),
}));

export const [OPENING, CLOSING] = readFileSync(join(ROOT, 'scripts', 'demo-frame.md'), 'utf8')
  .split('PASSAGE')
  .map((part) => part.trim());

const SYLLABLES = [...'bdfgklmnprstvz'].flatMap((consonant) => [...'aeiou'].map((vowel) => consonant + vowel));
const WORDS = SYLLABLES.flatMap((first) => SYLLABLES.map((second) => first + second));

/** Made-up words with a skewed distribution, in sentences and paragraphs. */
export function unmarkedText(words, seed) {
  const random = createRandom(`unmarked ${seed}`);
  const gap = () => (random() > 1 / 15 ? ' ' : random() > 1 / 4 ? '. ' : '.\n\n');
  const word = () => WORDS[Math.floor(WORDS.length ** random()) - 1];
  return `${Array.from({ length: words - 1 }, () => word() + gap()).join('')}${word()}.`;
}

/** Made-up words chosen by the real sampler, each from `choices` equally likely ones. */
export function markedText(key, words, { seed = 0, choices = 4, before = '' } = {}) {
  const random = createRandom(`marked ${seed}`);
  const sampler = variantsOf(key)[0].createSampler({ before, after: '', random });
  const textOf = (token) => ` ${WORDS[token]}`;
  const probabilities = Array(choices).fill(1 / choices);
  const next = () => ({ tokens: probabilities.map(() => Math.floor(random() * WORDS.length)), probabilities });
  return Array.from({ length: words }, () => textOf(sampler.choose(next(), textOf)))
    .join('')
    .trim();
}

export function rewrap(text, width, prefix = '') {
  return text
    .replace(/\s+/g, ' ')
    .match(new RegExp(`\\S.{0,${width - 1}}(?= |$)|\\S+`, 'g'))
    .map((line) => prefix + line)
    .join('\n');
}

/** Intersection over union of a passage and the place where `text` stands in `document`. */
export function overlap(passage, document, text, from = 0) {
  const start = document.indexOf(text, from);
  const end = start + text.length;
  return (
    (Math.min(end, passage.end) - Math.max(start, passage.start)) /
    (Math.max(end, passage.end) - Math.min(start, passage.start))
  );
}

const AWKWARD = [
  ...'ab AB 12 .,\n\r_ßſŉǰİıΣςσаеοη½ﷺ™ﬁ灯台をがー๊กำ한😀𝐀𠀀',
  '\u0301',
  '\u200b',
  '\u00ad',
  '\u0345',
  '\ud800',
  '\udc00',
  'light',
  ' the ',
];
export const awkwardText = fc.string({
  unit: fc.oneof({ weight: 9, arbitrary: fc.constantFrom(...AWKWARD) }, fc.string({ unit: 'binary', maxLength: 1 })),
  size: 'medium',
});
