import { LRUCache } from 'lru-cache';
import { FiligreeError } from '../errors';
import { schemeNamed } from '../schemes';
import type { Reading, RunningScore, ScoreStart, Subject, Variant } from '../schemes/scheme';
import type { Tokenizer } from '../tokenizer/tokenizer';
import { digestOf, type Key, marksTokens } from './key';

/** A key with its tokenizer loaded, if it has one. It cannot cross to another process. */
export interface ReadyKey extends Key {
  readonly openTokenizer?: Tokenizer;
}

/** Variants hold tables and remembered draws, which are worth keeping from one text to the next. */
const recent = new LRUCache<string, readonly Variant[]>({
  maxSize: 128,
  // A key with hundreds of variants, which share their tables, must still fit.
  sizeCalculation: ({ length }) => Math.min(length, 32),
});

export function variantsOf(key: ReadyKey): readonly Variant[] {
  const { name: keyName, openTokenizer: tokenizer, vocabSize, device } = key;
  const id = `${digestOf(key)} ${tokenizer?.serial} ${keyName}`;
  let variants = recent.get(id);
  if (!variants)
    recent.set(
      id,
      (variants = schemeNamed(key.scheme).variants(key.params, { keyName, tokenizer, vocabSize, device })),
    );
  return variants;
}

/** Reads with the variant of that label, or with the first. */
export function readEvidence(key: ReadyKey, subject: Subject, label?: string): Reading {
  const variants = variantsOf(key);
  return (variants.find((variant) => variant.label === label) ?? variants[0]).read(subject);
}

export function requireReadsIds(key: Key): void {
  if (marksTokens(key)) return;
  throw new FiligreeError(
    'bad-input',
    `The key "${key.name}" is for ${key.scheme}, which marks words, not tokens. Give the text, without --ids.`,
  );
}

/** Whether the key can choose among whole texts, as strong writing and Mark Text need. */
export function choosesTexts(key: Key): boolean {
  return !marksTokens(key) && variantsOf(key)[0].startScore !== undefined;
}

export function requireChoosesTexts(key: Key): void {
  if (!choosesTexts(key)) throw cannotChooseError(key);
}

export function startScore(key: ReadyKey, start: ScoreStart): RunningScore {
  const score = marksTokens(key) ? undefined : variantsOf(key)[0].startScore?.(start);
  if (score) return score;
  throw cannotChooseError(key);
}

function cannotChooseError({ name, scheme }: Key): FiligreeError {
  return new FiligreeError(
    'bad-key',
    `The key "${name}" is for ${scheme}, and strong writing and Mark Text need a filigree-1 key. Use one of those.`,
  );
}
