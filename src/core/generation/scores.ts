import { FiligreeError } from '../errors';
import type { Bias } from '../schemes/scheme';
import type { Vocabulary } from '../text/tokens/vocabulary';
import { applyPenalties } from './penalties';
import { isGreedy, type SamplingSettings } from './settings';

/** Changes the model's scores for the token after `tokens`, in place, and returns them. */
export type ScoreAdjuster = (logits: Float32Array, tokens: readonly number[]) => Float32Array;

interface Adjustments {
  readonly vocabulary: Vocabulary;
  readonly settings: SamplingSettings;
  readonly promptLength: number;
  /** The first token must start with a space. */
  readonly owesSpace: boolean;
  readonly bias: Bias | undefined;
}

const SPACE = 0x20;

/** Everything that happens to scores before temperature and truncation. */
export function createScoreAdjuster({
  vocabulary,
  settings,
  promptLength,
  owesSpace,
  bias,
}: Adjustments): ScoreAdjuster {
  // With no sampling there is no truncation to wait for.
  const samples = !isGreedy(settings) && settings.numBeams === 1;
  const stage = bias?.stage === 'after-truncation' && !samples ? 'before-truncation' : bias?.stage;
  return (logits, tokens) => {
    if (logits.some(Number.isNaN)) throw brokenModel();
    const written = tokens.length - promptLength;
    if (stage === 'before-penalties') bias?.addTo(logits, tokens);
    applyPenalties(logits, tokens, promptLength, settings);
    if (written < settings.minTokens) banEnding(logits, vocabulary);
    if (written === 0 && owesSpace) requireLeadingSpace(logits, vocabulary);
    if (stage === 'before-truncation') bias?.addTo(logits, tokens);
    return logits;
  };
}

function banEnding(logits: Float32Array, { endTokens, specialTokens }: Vocabulary): void {
  for (const token of [...endTokens, ...specialTokens]) logits[token] = -Infinity;
}

function requireLeadingSpace(logits: Float32Array, vocabulary: Vocabulary): void {
  for (const token of logits.keys()) if (vocabulary.bytesOf(token)[0] !== SPACE) logits[token] = -Infinity;
}

function brokenModel(): FiligreeError {
  return new FiligreeError(
    'model-corrupt',
    'The model gave scores that are not numbers. Choose another quantisation, or set the device to "cpu".',
  );
}
