// MarkMyWords' own tests. Their p-values are theirs, and need not be true.
import type { Native, Reading, Verification } from '../scheme';
import { empiricalVerification, type KeyedText } from './empirical';
import type { Generator, Theory } from './generator';
import { numberPairs } from './ledger';
import type { VerifierSpec } from './spec';

export interface DrawnText extends KeyedText {
  /** The draw at each position. An external key starts at its first row. */
  readonly draws: () => Float64Array;
}

/** MarkMyWords tests no shorter text. */
const MIN_TOKENS = 2;

export function ownTests(
  generator: Generator,
  specs: readonly VerifierSpec[],
  text: DrawnText,
): Pick<Reading, 'native' | 'verifiers'> {
  const isEmpirical = ({ verifier }: VerifierSpec): boolean => verifier === 'Empirical';
  const theoryOf = ({ log }: VerifierSpec): Theory => generator.theoretical(log ?? false);
  return {
    native(): Native {
      if (text.ids.length < MIN_TOKENS) return {};
      const theories = specs.filter((spec) => !isEmpirical(spec)).map(theoryOf);
      return Object.fromEntries(
        theories.map((theory) => [theory.name, { pvalue: pValuesAlong(theory, text)(text.ids.length - 1) }]),
      );
    },
    verifiers: () =>
      specs.map((spec): Verification => {
        if (isEmpirical(spec)) return empiricalVerification(generator.empirical, spec, text);
        const theory = theoryOf(spec);
        return { name: theory.name, pValues: Float64Array.from(text.ids.keys(), pValuesAlong(theory, text)) };
      }),
  };
}

/** Gives the p-value of the tokens up to and including a position. */
function pValuesAlong(theory: Theory, text: DrawnText): (last: number) => number {
  const { ids, rows } = text;
  const draws = text.draws();
  const pairs = numberPairs(rows, ids);
  const [counts, sums] = [new Float64Array(ids.length), new Float64Array(ids.length)];
  for (let at = 0, count = 0, sum = 0, pairsSeen = 0; at < ids.length; at++) {
    const isNew = pairs[at] === pairsSeen;
    if (isNew) pairsSeen++;
    if (isNew || !theory.skipsRepeats) {
      count += theory.weight?.(ids[at]) ?? 1;
      sum += theory.term(draws[at], ids[at]);
    }
    counts[at] = count;
    sums[at] = sum;
  }
  return (last) => theory.pValue(counts[last], sums[last]);
}
