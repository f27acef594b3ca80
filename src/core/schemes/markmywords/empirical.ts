// Kuditipudi et al. 2023: a text's cost under the key is ranked among its costs under random keys.
import { createRandom, type Random } from '../../random/uniform';
import type { Verification } from '../scheme';
import { numberRows } from '../seeded/numbering';
import { editDistances, MAX_EDIT_TOKENS } from './edit-distance';
import type { Costs } from './generator';
import type { Row } from './rows';
import type { VerifierSpec } from './spec';

/** A text, and the rows that a key has for it. */
export interface KeyedText {
  readonly ids: Int32Array;
  /** The number of each position's row. An external key starts at its first. */
  readonly rows: Int32Array;
  readonly rowNumbered: (number: number) => Row;
  /** The length of an external key. */
  readonly keyLength?: number;
}

/** The costs of some tokens under the row of that number. Each row is asked once. */
type Prices = (row: number, tokens: readonly number[]) => Float64Array;

interface EmpiricalScore {
  readonly name: string;
  /** The lowest cost of each start of the text. */
  readonly of: (prices: Prices) => Float64Array;
}

export interface EmpiricalVerification extends Verification {
  /** The score under the key itself. Unlike the p-values, it can be compared with MarkMyWords' exactly. */
  readonly scores: Float64Array;
}

const RUNS = 100;

export function empiricalVerification(costs: Costs, spec: VerifierSpec, text: KeyedText): EmpiricalVerification {
  const score = empiricalScore(costs, spec, text);
  const actual = score.of((row, tokens) => costs.of(text.rowNumbered(row), tokens));
  const { byChance = (random, tokens) => costs.of(randomRow(random), tokens) } = costs;
  // Seeded by the text, so that a result repeats and yet no two texts share their random keys.
  const random = createRandom(`${score.name} ${text.ids.join()}`);
  const lower = new Float64Array(actual.length);
  for (let run = 0; run < RUNS; run++) {
    score.of((_, tokens) => byChance(random, tokens)).forEach((cost, at) => (lower[at] += Number(cost < actual[at])));
  }
  const pValues = new Float64Array(text.ids.length).map((_, at) => lower[Math.min(at, lower.length - 1)] / RUNS);
  return { name: `empirical ${score.name}`, pValues, scores: actual };
}

function empiricalScore({ areLogs }: Costs, spec: VerifierSpec, text: KeyedText): EmpiricalScore {
  const { ids, rows, keyLength } = text;
  const keyRows =
    keyLength === undefined ? rows.subarray(0, MAX_EDIT_TOKENS) : Int32Array.from(Array(keyLength).keys());
  if (spec.empirical_method !== 'regular') {
    const gamma = spec.gamma ?? 0;
    const columns = columnsOf(ids.subarray(0, MAX_EDIT_TOKENS), keyRows);
    const gap = areLogs ? Math.log(gamma) : gamma;
    return { name: `edit ${gamma}`, of: (prices) => editDistances(columns(prices), keyLength ?? 1, gap) };
  }
  if (keyLength === undefined) return { name: 'sum', of: runningCosts(text) };
  const columns = columnsOf(ids, keyRows);
  return { name: 'align', of: (prices) => lowestOverShifts(columns(prices), keyLength) };
}

function randomRow(random: Random): Row {
  return (indices) => new Float64Array(indices.length).map(random);
}

/** Each position under its own row. */
function runningCosts({ ids, rows }: KeyedText): EmpiricalScore['of'] {
  const tokensOfRows: number[][] = [];
  const places = ids.map((token, at) => {
    const tokens = (tokensOfRows[rows[at]] ??= []);
    return tokens.includes(token) ? tokens.indexOf(token) : tokens.push(token) - 1;
  });
  return (prices) => {
    const costs = tokensOfRows.map((tokens, row) => prices(row, tokens));
    let total = 0;
    return new Float64Array(ids.length).map((_, at) => (total += costs[rows[at]][places[at]]));
  };
}

/** For each position, its token's cost under each of `rows`. */
function columnsOf(ids: Int32Array, rows: Int32Array): (prices: Prices) => Float64Array[] {
  const tokens = [...new Set(ids)];
  const { numbers } = numberRows(ids, 1);
  const columns = tokens.map(() => new Float64Array(rows.length));
  return (prices) => {
    const known: Float64Array[] = [];
    rows.forEach((row, at) => {
      const costs = (known[row] ??= prices(row, tokens));
      for (let token = 0; token < costs.length; token++) columns[token][at] = costs[token];
    });
    return Array.from(numbers, (number) => columns[number]);
  };
}

function lowestOverShifts(columns: readonly Float64Array[], keyLength: number): Float64Array {
  const totals = new Float64Array(keyLength);
  return Float64Array.from(columns, (column, at) => {
    let lowest = Infinity;
    for (let shift = 0; shift < keyLength; shift++) {
      totals[shift] += column[(shift + at) % keyLength];
      if (totals[shift] < lowest) lowest = totals[shift];
    }
    return lowest;
  });
}
