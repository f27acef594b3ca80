import type { SamplingSettings } from './settings';

/**
 * Changes `logits` in place. As in transformers, the repetition penalty and the n-gram ban count the prompt;
 * as in OpenAI's API, the frequency and presence penalties count only the answer.
 */
export function applyPenalties(
  logits: Float32Array,
  tokens: readonly number[],
  promptLength: number,
  { repetitionPenalty, frequencyPenalty, presencePenalty, noRepeatNgramSize }: SamplingSettings,
): void {
  if (repetitionPenalty !== 1) {
    for (const token of new Set(tokens)) logits[token] *= logits[token] < 0 ? repetitionPenalty : 1 / repetitionPenalty;
  }
  if (frequencyPenalty !== 0 || presencePenalty !== 0) {
    const answer = tokens.slice(promptLength);
    for (const token of answer) logits[token] -= frequencyPenalty;
    for (const token of new Set(answer)) logits[token] -= presencePenalty;
  }
  if (noRepeatNgramSize > 0) banRepeats(logits, tokens, noRepeatNgramSize - 1);
}

function banRepeats(logits: Float32Array, tokens: readonly number[], prefixLength: number): void {
  const prefix = tokens.slice(tokens.length - prefixLength);
  for (let start = 0; start + prefixLength < tokens.length; start++) {
    if (prefix.every((token, at) => tokens[start + at] === token)) logits[tokens[start + prefixLength]] = -Infinity;
  }
}
