import { startScore } from '../keys/variants';
import { createRandom } from '../random/uniform';
import type { Candidates } from '../schemes/scheme';
import { spellingOf } from '../tokenizer/vocabulary';
import { Answer } from './answer';
import { searchBeams } from './beams';
import { selectCandidates } from './candidates';
import type { Engine, Scorer } from './engine';
import { type PreparedPrompt, preparePrompt, type Prompt } from './prompt';
import { opensReasoning } from './reasoning';
import { chooseFreely, chooseFreelyAmong, openSampler } from './samplers';
import { createScoreAdjuster, startsWith } from './scores';
import { leavesNoChoice, resolveSettings, type SamplingSettings } from './settings';
import { type ChosenToken, searchStrongly } from './strong';
import { Utf8Stream } from './text-stream';
import type { Generation, GenerationHooks, GenerationRequest } from './writer';
import { describeToken } from './written-token';

const TEMPLATE_END_TOKENS = 6;

export async function generate(
  engine: Engine,
  request: GenerationRequest,
  hooks: GenerationHooks = {},
): Promise<Generation> {
  const settings = resolveSettings(engine.defaults, request.settings);
  const prepared = preparePrompt(engine, request.prompt, settings.maxTokens);
  const maxTokens = Math.min(settings.maxTokens, engine.contextLength - prepared.tokens.length);
  const end = request.prompt.kind === 'chat' ? prepared.tokens.slice(-TEMPLATE_END_TOKENS) : [];
  const templateEnd = end.map((token) => spellingOf(engine.vocabulary, token)).join('');
  const settled = { ...request, settings: { ...settings, maxTokens } };
  return sampleAnswer(engine, prepared, new Answer({ ...settled, templateEnd }, hooks.onText), settled, hooks);
}

/** Leaves a prompt in the engine's cache, as `generate` with this limit would read it. What is read before a stop stays. */
export async function readAhead(
  engine: Engine,
  prompt: Prompt,
  maxTokens: number,
  signal?: AbortSignal,
): Promise<void> {
  const { tokens } = preparePrompt(engine, prompt, maxTokens);
  await engine.nextLogits(tokens, signal, tokens.length);
}

/** The one sampling loop: it joins a model's scores to a key's sampler. */
export async function sampleAnswer(
  scorer: Scorer,
  { tokens, before, after, ...opening }: PreparedPrompt,
  answer: Answer,
  { key, prompt, memory, settings, topLogprobs = 0 }: GenerationRequest & { readonly settings: SamplingSettings },
  { onToken, onScores, signal }: GenerationHooks,
): Promise<Generation> {
  const { vocabulary } = scorer;
  const { reasoning } = answer;
  const promptLength = tokens.length;
  let sampler = openSampler(key, vocabulary, settings, { before, after, prompt: [...tokens], memory });
  const adjust = createScoreAdjuster({ vocabulary, settings, promptLength, opening, bias: sampler.bias, answer });
  const unkeyed = createRandom(settings.seed === undefined ? undefined : `reasoning ${settings.seed}`);
  const utf8 = new Utf8Stream();
  let score = key && settings.strength === 'strong' ? startScore(key, { before, after, memory }) : undefined;

  const dropped = Buffer.from(prompt.kind === 'chat' ? ' ' : opening.owed);
  const bytesOf = (token: number, position: number = tokens.length): Uint8Array => {
    const bytes = vocabulary.bytesOf(token);
    return position === promptLength && startsWith(bytes, dropped) ? bytes.subarray(dropped.length) : bytes;
  };
  const textOf = (token: number): string => {
    const text = utf8.peek(bytesOf(token));
    return reasoning.awaitsAnswer ? text.trimStart() : text;
  };
  const room = (): number => Math.min(answer.room, scorer.contextLength - tokens.length);
  const keepsModelScores = onToken !== undefined || onScores !== undefined;

  async function* sample(): AsyncGenerator<ChosenToken, void> {
    while (room() > 0) {
      if (score && !reasoning.isThinking) {
        const search = { tokens, promptLength, before, score, settings, adjust, bytesOf, room, keepsModelScores };
        for await (const chosen of searchStrongly(scorer, { ...search, random: unkeyed, signal })) {
          score = chosen.score;
          yield chosen;
          if (reasoning.isThinking) break;
        }
        if (!reasoning.isThinking) return;
        continue;
      }
      signal?.throwIfAborted();
      const logits = await scorer.nextLogits(tokens, signal, promptLength);
      const modelScores = keepsModelScores ? logits.slice() : undefined;
      const candidates = selectCandidates(adjust(logits, tokens), settings);
      if (candidates.tokens.length === 0) return;
      yield { token: choose(candidates), modelScores };
    }
  }

  /** Reasoning never reaches the text, so the key has no say in it, nor in whether it starts. */
  function choose(candidates: Candidates): number {
    const isOpener = (token: number): boolean => opensReasoning(spellingOf(vocabulary, token));
    if (reasoning.isThinking) return chooseFreely(candidates, unkeyed);
    if (!reasoning.mayStart) return sampler.choose(candidates, textOf);
    return chooseFreelyAmong(isOpener, candidates, unkeyed, (others) => sampler.choose(others, textOf));
  }

  async function* likeliest(): AsyncGenerator<ChosenToken, void> {
    const search = { prompt: [...tokens], limit: settings.maxTokens, beams: settings.numBeams, adjust, signal };
    for await (const token of searchBeams(scorer, search)) yield { token };
  }

  const outcome = await answer.complete(async () => {
    for await (const { token, modelScores } of settings.numBeams > 1 && !score ? likeliest() : sample()) {
      const ends = vocabulary.endTokens.has(token);
      const [wasThinking, reasoned] = [reasoning.isThinking, answer.reasoningTokens];
      const special = vocabulary.specialTokens.has(token) ? spellingOf(vocabulary, token) : undefined;
      const piece = ends
        ? ''
        : special === undefined
          ? answer.add(utf8.push(bytesOf(token)))
          : answer.addSpecial(special);
      if (answer.reasoningTokens === reasoned) {
        onToken?.(describeToken(scorer, token, piece, modelScores, topLogprobs));
        if (!ends && modelScores && !scorer.givesLogProbabilities) onScores?.(modelScores, token);
      }
      if (ends) return true;
      tokens.push(token);
      if (answer.room <= 0) return false;
      if (wasThinking && !reasoning.isThinking)
        sampler = openSampler(key, vocabulary, settings, {
          before,
          after,
          prompt: [...tokens],
          memory: sampler.memory,
        });
    }
    return tokens.length < scorer.contextLength;
  });
  return {
    ...outcome,
    promptTokens: promptLength,
    greedy: leavesNoChoice(settings) && !sampler.bias,
    memory: score?.remember() ?? sampler.memory,
  };
}
