export interface Coin {
  readonly chance: number;
  /** A whole number, which counts if the coin comes up. */
  readonly weight: number;
}

/** Smaller chances are lost to underflow, so none is claimed. */
const SMALLEST = 1e-300;

/** The exact chance that independent coins give at least each total, as its logarithm to base 10. */
export function log10TailsOf(coins: readonly Coin[]): (total: number) => number {
  const law = new Float64Array(coins.reduce((most, { weight }) => most + weight, 1));
  law[0] = 1;
  let most = 0;
  for (const { chance, weight } of coins) {
    for (let total = most; total >= 0; total--) {
      // Numbers that have lost their exponent are a hundred times slower, and lie far below what is claimed.
      const share = law[total] < SMALLEST * 1e-7 ? 0 : law[total];
      law[total] = share * (1 - chance);
      law[total + weight] += share * chance;
    }
    most += weight;
  }
  for (let total = most - 1; total >= 0; total--) law[total] += law[total + 1];
  return (total) => Math.log10(Math.min(1, (law[total] ?? 0) + SMALLEST * (1 + most * coins.length * 1e-7)));
}
