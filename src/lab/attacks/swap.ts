import type { Random } from '../../core/random/uniform';

const sentenceSegmenter = new Intl.Segmenter('en', { granularity: 'sentence' });

function swapNeighbours(items: readonly string[], chance: number, random: Random): string[] {
  const swapped = [...items];
  for (let at = 0; at + 1 < swapped.length; at++) {
    if (random() < chance) [swapped[at], swapped[at + 1]] = [swapped[at + 1], swapped[at]];
  }
  return swapped;
}

/** Moves the matches of `pattern` among their places, and leaves what is between them. */
function shuffleMatches(text: string, pattern: RegExp, chance: number, random: Random): string {
  const moved = swapNeighbours(text.match(pattern) ?? [], chance, random);
  let next = 0;
  return text.replace(pattern, () => moved[next++]);
}

const WORD = /[^\s.!?,:"]+/g;

export function swap(
  text: string,
  [repeat, drop, swapWords, swapSentences]: readonly number[],
  random: Random,
): string {
  const sentences = Array.from(sentenceSegmenter.segment(text), ({ segment }) => segment);
  return swapNeighbours(
    sentences.map((sentence) => sentence.trimEnd()),
    swapSentences,
    random,
  )
    .map(
      (sentence, at) =>
        shuffleMatches(sentence, WORD, swapWords, random) + sentences[at].slice(sentences[at].trimEnd().length),
    )
    .join('')
    .replace(new RegExp(`(${WORD.source}) ?`, 'g'), (whole, word: string) =>
      random() < drop ? '' : random() < repeat ? `${word} ${whole}` : whole,
    );
}
