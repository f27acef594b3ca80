import { FiligreeError } from '../errors';
import type { Bias } from '../schemes/scheme';
import { spellingOf, type Vocabulary } from '../tokenizer/vocabulary';
import type { Answer } from './answer';
import type { Opening } from './prompt';
import { framesReasoning } from './reasoning';
import { isGreedy, type SamplingSettings } from './settings';

/** Changes the model's scores for the token after `tokens`, in place, and returns them. */
export type ScoreAdjuster = (logits: Float32Array, tokens: readonly number[]) => Float32Array;

interface Adjustments {
  readonly vocabulary: Vocabulary;
  readonly settings: SamplingSettings;
  readonly promptLength: number;
  readonly opening: Opening;
  readonly bias: Bias | undefined;
  readonly answer: Answer;
}

/** Everything that happens to scores before temperature and truncation. */
export function createScoreAdjuster(adjustments: Adjustments): ScoreAdjuster {
  const { vocabulary, settings, promptLength, opening, bias, answer } = adjustments;
  // With no sampling there is no truncation to wait for.
  const samples = !isGreedy(settings) && settings.numBeams === 1;
  const stage = bias?.stage === 'after-truncation' && !samples ? 'before-truncation' : bias?.stage;
  const owed = Buffer.from(opening.owed);
  return (logits, tokens) => {
    if (hasNaN(logits)) throw brokenModel();
    // Models often have a few more scores than their tokenizer has tokens.
    logits.fill(-Infinity, vocabulary.size ?? logits.length);
    const written = tokens.length - promptLength;
    if (stage === 'before-penalties') bias?.addTo(logits, tokens);
    applyPenalties(logits, tokens, promptLength, settings);
    if (written - answer.reasoningTokens < settings.minTokens) banEnding(logits, vocabulary, answer);
    if (written === 0 && owed.length > 0) requireStart(logits, vocabulary, owed);
    if (opening.keepsIndent && written === 0) banSpaceAt(owed.length, logits, vocabulary);
    if (opening.keepsIndent && written === 1 && vocabulary.bytesOf(tokens[promptLength]).length === owed.length)
      banSpaceAt(0, logits, vocabulary);
    if (stage === 'before-truncation') bias?.addTo(logits, tokens);
    return logits;
  };
}

function banEnding(
  logits: Float32Array,
  vocabulary: Vocabulary,
  { reasoning: { isThinking, mayStart } }: Answer,
): void {
  for (const token of vocabulary.endTokens) logits[token] = -Infinity;
  for (const token of vocabulary.specialTokens) {
    const isNeeded = (isThinking || mayStart) && framesReasoning(spellingOf(vocabulary, token), isThinking);
    if (!isNeeded) logits[token] = -Infinity;
  }
}

function requireStart(logits: Float32Array, vocabulary: Vocabulary, start: Uint8Array): void {
  for (let token = 0; token < logits.length; token++) {
    if (!startsWith(vocabulary.bytesOf(token), start)) logits[token] = -Infinity;
  }
}

const WHITE_SPACE = new Set(Buffer.from(' \t\r\n'));

function banSpaceAt(index: number, logits: Float32Array, vocabulary: Vocabulary): void {
  for (let token = 0; token < logits.length; token++) {
    if (WHITE_SPACE.has(vocabulary.bytesOf(token)[index])) logits[token] = -Infinity;
  }
}

export function startsWith(bytes: Uint8Array, start: Uint8Array): boolean {
  for (let at = 0; at < start.length; at++) if (bytes[at] !== start[at]) return false;
  return true;
}

/** A sum is NaN if any term is, and is far quicker than a test of each, which matters once for every token. */
function hasNaN(logits: Float32Array): boolean {
  let total = 0;
  for (let token = 0; token < logits.length; token++) total += logits[token];
  return Number.isNaN(total);
}

function brokenModel(): FiligreeError {
  return new FiligreeError(
    'model-corrupt',
    'The model gave scores that are not numbers. Choose another quantisation, or set the device to "cpu".',
  );
}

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
