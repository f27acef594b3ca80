import { stringify } from 'lossless-json';
import type { Random } from '../../src/core/random/uniform';
import { printTable, times } from '../bench/figures';
import { type Case, mismatches, type Outcome } from './markmywords-cases';
import { askPeers } from './python';
import { CHECKOUTS } from './settings';

const GENERATORS = ['distributionshift', 'exponential', 'its', 'binary', 'binary, Huffman'];
const SOURCES = ['sliding window', 'min-hash', 'external'];
const ROUNDS = 4;

/** Compares the tokens that each generator writes, and each verifier's figures after every token. */
export function checkMarkMyWords(random: Random, checkout?: string): string[] {
  const forms = GENERATORS.flatMap((generator) => SOURCES.map((source) => [generator, source]));
  const cases = checkout
    ? forms.flatMap(([generator, source]) => times(ROUNDS, (round) => randomCase(generator, source, round, random)))
    : [];
  const answers = checkout ? askPeers<Outcome>(cases.map((each) => ({ call: 'markmywords', checkout, ...each }))) : [];
  const wrong = cases.map((each, at) => mismatches({ ...each, expected: answers[at] }));
  const same = `${wrong.filter(({ length }) => length === 0).length} of ${cases.length}`;
  printTable(
    'MarkMyWords',
    ['Scheme', 'Same tokens and figures'],
    [['markmywords', checkout ? same : `not run: needs ${CHECKOUTS.markmywords}`]],
  );
  return wrong.flatMap((each, at) => each.map((problem) => `${cases[at].params}: ${problem}`));
}

function randomCase(form: string, source: string, round: number, random: Random): Case {
  const below = (limit: number): number => Math.floor(random() * limit);
  const [generator, isHuffman] = [form.split(',')[0], form.includes('Huffman')];
  // Their empirical verifiers hash the whole vocabulary at each position.
  const size = isHuffman ? 20 + below(10) : 1000 + below(source === 'external' ? 50_000 : 1000);
  const tokens = [...new Set(times(8, () => below(size)))];
  const ids = times(14, () => tokens[below(tokens.length)]);
  const keyLength = [1, 4, 7, 18][round];
  const params = {
    ...(source === 'external'
      ? { rng: 'External', key_len: keyLength }
      : { hash_len: [0, 1, 3, 5][round], min_hash: source === 'min-hash' }),
    secret_key: [below(1e6), -below(1e6), (BigInt(below(2 ** 32)) << 32n) + BigInt(below(2 ** 32)), below(2 ** 40)][
      round
    ],
    generator,
    ...(generator === 'distributionshift' && { delta: 2.5, gamma: (15 + below(45)) / 100 }),
    verifiers: [
      {},
      ...(generator === 'exponential' ? [{ log: true }] : []),
      { verifier: 'Empirical' },
      { verifier: 'Empirical', empirical_method: 'edit', gamma: (1 + below(9)) / 10 },
    ],
  };
  return {
    params: stringify(params) as string,
    size,
    ...(isHuffman && { huffman: huffmanFile(size, below) }),
    shift: below(keyLength),
    prompt: times(2, () => below(size)),
    tokens,
    weights: tokens.map((_, at) => 10 + at),
    steps: 24,
    ids: [...ids, ...ids.slice(2, 8)],
  };
}

function huffmanFile(size: number, below: (limit: number) => number): string {
  const codes: number[][] = [[]];
  while (codes.length < size) {
    const [split] = codes.splice(below(codes.length), 1);
    for (const bit of [0, 1]) codes.splice(below(codes.length + 1), 0, [...split, bit]);
  }
  const longest = Math.max(...codes.map(({ length }) => length));
  return [...codes.map((code) => times(longest, (place) => code.at(place) ?? -1).join(' ')), '5'].join('\n');
}
