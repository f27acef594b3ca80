import { pick, type Random } from '../../src/core/random/uniform';

/** Replaces each word, with chance `share`, by a word drawn from human text. */
export function replaceWords(text: string, share: number, vocabulary: readonly string[], random: Random): string {
  return text.replace(/\p{L}+/gu, (word) => (random() < share ? pick(vocabulary, random) : word));
}

export function vocabularyOf(paragraphs: readonly string[]): string[] {
  return (
    paragraphs
      .slice(0, 500)
      .join(' ')
      .match(/\p{L}+/gu) ?? []
  );
}

export interface Planted {
  readonly document: string;
  readonly start: number;
  readonly end: number;
}

/** Puts `passage` at a random place: between two paragraphs, or between two words of one. */
export function plant(passage: string, paragraphs: readonly string[], midParagraph: boolean, random: Random): Planted {
  const gap = midParagraph ? ' ' : '\n\n';
  const pieces = paragraphs.join('\n\n').split(gap);
  const at = 1 + Math.floor(random() * (pieces.length - 1));
  const before = pieces.slice(0, at).join(gap) + gap;
  return {
    document: before + passage + gap + pieces.slice(at).join(gap),
    start: before.length,
    end: before.length + passage.length,
  };
}
