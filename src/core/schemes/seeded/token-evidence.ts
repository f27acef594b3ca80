import { type Evidence, UNSCORED } from '../../evidence';
import type { Tokens } from '../../tokenizer/tokens';
import type { Draws } from './draws';
import { markFresh, numberRows, numberSeeds } from './numbering';

/**
 * Counts each seed and token once. Comparing n-grams would not do: where a seed depends on one token of its window,
 * different n-grams share a draw, and their scores are not independent.
 */
export function evidenceFrom({ rule, ids, seeds, values }: Draws, { starts, ends }: Tokens): Evidence {
  const { first, identify, distribution } = rule;
  const contexts = numberSeeds(seeds.subarray(first));
  const pairs = new Int32Array(2 * contexts.numbers.length);
  for (let row = 0; row < contexts.numbers.length; row++) {
    pairs[2 * row] = identify ? identify(seeds[first + row], ids[first + row]) : contexts.numbers[row];
    pairs[2 * row + 1] = identify ? 0 : ids[first + row];
  }
  const { numbers, count } = numberRows(pairs, 2);
  const isMarkable = markFresh(contexts, rule.history);

  const identityOfPair = new Int32Array(count).fill(UNSCORED);
  const identities = new Int32Array(ids.length).fill(UNSCORED);
  const firsts = new Int32Array(count);
  const scores = new Float64Array(count);
  let scored = 0;
  for (let row = 0; row < numbers.length; row++) {
    if (identityOfPair[numbers[row]] === UNSCORED && isMarkable[row]) {
      firsts[scored] = first + row;
      scores[scored] = rule.score(values, (first + row) * rule.source.lanes);
      identityOfPair[numbers[row]] = scored++;
    }
    identities[first + row] = identityOfPair[numbers[row]];
  }
  const positions = { count: ids.length, starts, ends, identities, firsts: firsts.subarray(0, scored) };
  return { positions, scores: scores.subarray(0, scored), distribution };
}
