import { murmur3 } from '../../random/murmur3';
import { pickWeighted } from '../../random/uniform';
import type { Candidates, Sampler, SamplerStart } from '../scheme';
import { drawCandidates, type Source } from '../seeded/rule';

/** Which steps a system marks. The others are sampled as if there were no key. */
export interface Schedule {
  /** The tokens that the first context is taken from. The default is the prompt. */
  readonly lead?: (prompt: readonly number[]) => readonly number[];
  /** A context shorter than the source's reach is still used. */
  readonly allowsShortContext?: boolean;
  /** A context that came up within this many steps is not used again. */
  readonly history?: number;
  /** The prompt's contexts count as having come up. */
  readonly historyIncludesPrompt?: boolean;
  /** A step is unmarked when its likeliest token is likelier than this. */
  readonly maxProbability?: number;
}

/** Returns the index of the chosen candidate, given the draws of them all. */
export type KeyedChoice = (candidates: Candidates, draws: Float64Array) => number;

/** The sampler of the rules that leave a token's chances as they are. */
export function keyedSampler(source: Source, schedule: Schedule, start: SamplerStart, choice: KeyedChoice): Sampler {
  const { history = 0, maxProbability = 1 } = schedule;
  const lead = schedule.lead?.(start.prompt) ?? start.prompt;
  const lastSteps = new Map<bigint, number>();
  if (schedule.historyIncludesPrompt) {
    const { prompt } = start;
    for (let at = source.reach; at < prompt.length; at++) lastSteps.set(source.seedAt(prompt, at), at - prompt.length);
  }

  function isMarked({ probabilities }: Candidates, ids: readonly number[]): boolean {
    if (ids.length < (schedule.allowsShortContext ? 1 : source.reach)) return false;
    const [seed, step] = [source.seedAt(ids, ids.length), ids.length - lead.length];
    const isRepeat = step - (lastSteps.get(seed) ?? -Infinity) <= history;
    lastSteps.set(seed, step);
    return !isRepeat && probabilities.every((p) => p <= maxProbability);
  }

  return partingSampler(start, lead, (candidates, ids, isRetracing) =>
    isMarked(candidates, ids) && !isRetracing
      ? choice(candidates, drawCandidates(source, ids, candidates.tokens))
      : undefined,
  );
}

/**
 * A key and a prompt can fix the whole text, so an attempt that is retracing an earlier one must sample without the
 * key until it parts from it. `mark` gets `lead` and the tokens since, and returns the index of the key's choice, or
 * nothing for an unmarked step.
 */
export function partingSampler(
  start: SamplerStart,
  lead: readonly number[],
  mark: (candidates: Candidates, ids: readonly number[], isRetracing: boolean) => number | undefined,
): Sampler {
  const ids = [...lead];
  const memory = new Map(start.memory);
  let path = murmur3(start.prompt);
  return {
    memory,
    choose(candidates) {
      const { tokens, probabilities } = candidates;
      const visited = `${ids.length - lead.length} ${path}`;
      const chosen =
        mark(candidates, ids, memory.has(visited)) ?? pickWeighted([...tokens.keys()], probabilities, start.random);
      memory.set(visited, (memory.get(visited) ?? 0) + 1);
      path = murmur3([path, tokens[chosen]]);
      ids.push(tokens[chosen]);
      return tokens[chosen];
    },
  };
}
