// Li, Ruan, Wang, Long and Su 2025, "A Statistical Framework of Watermarks for Large Language Models".
import * as z from 'zod';
import { gumbelMax, torchUniforms } from '../rules/gumbel-max';
import { inverseTransform, RANK, torchRanks, UNIFORM } from '../rules/inverse-transform';
import type { Native, Scheme } from '../scheme';
import type { Draws } from '../seeded/draws';
import { MAX_CONTEXT, MILLIONTH_PRIME, oneOf, randomInteger, signed64, whole } from '../seeded/fields';
import { platformsFor } from '../seeded/platforms';
import { seedingFromContext, WINDOW_HASH_NAMES, WINDOW_HASHES } from '../seeded/seeding';
import { tally } from '../seeded/tally';
import { tokenVariant } from '../seeded/token-variant';

/** Its scripts call the key `seed` and the hash `seed_way`. Its functions call them `key` and `seeding_scheme`. */
const SYNONYMS = new Map([
  ['key', 'seed'],
  ['hash_key', 'seed'],
  ['seeding_scheme', 'seed_way'],
]);

const params = z.preprocess(
  (given: object) =>
    Object.fromEntries(Object.entries(given).map(([name, value]) => [SYNONYMS.get(name) ?? name, value])),
  z.strictObject({
    method: oneOf('gumbel', 'transform').default('gumbel'),
    seed: signed64.default(MILLIONTH_PRIME),
    seed_way: oneOf(...WINDOW_HASH_NAMES).default('skipgram_prf'),
    c: whole(1, MAX_CONTEXT).default(4),
  }),
);

export const watermarkFramework: Scheme<z.infer<typeof params>> = {
  name: 'watermark-framework',
  unit: 'token',
  params,
  signature: ['method', 'seed_way', 'c'],
  createParams: (draw) => ({ seed: randomInteger(40, draw) }),
  isPublic: ({ seed }) => seed === MILLIONTH_PRIME,
  settings: ({ method, seed_way, c }) => ({ method, seed_way, c }),
  variants({ method, seed, seed_way, c }, setup) {
    const seeding = seedingFromContext(c, (window) => WINDOW_HASHES[seed_way](window, BigInt(seed)));
    if (method === 'gumbel') {
      return [tokenVariant(setup, { labels: [], rule: () => gumbelMax(torchUniforms(seeding)), native: gumbelSums })];
    }
    return platformsFor(setup, { alwaysCpu: true }).map(({ labels, size }) =>
      tokenVariant(setup, {
        labels,
        rule: () => inverseTransform(torchRanks(size, seeding), size),
        native: (draws) => transformSums(draws, size),
      }),
    );
  },
};

/** The paper's sums over every position, repeats included. */
function gumbelSums(draws: Draws): Native {
  const { count, sum } = tally(draws);
  return { n: count, h_ars: sum, h_log: tally(draws, { score: (values, at) => Math.log(values[at]) }).sum };
}

function transformSums(draws: Draws, size: number): Native {
  // The original takes 1 off a rank that already starts at 0.
  const eta = (rank: number): number => Math.fround((rank - 1) / (size - 1));
  const { count, sum } = tally(draws, {
    score: (values, at) => -Math.abs(values[at + UNIFORM] - eta(values[at + RANK])),
  });
  return { n: count, h_id_dif: sum };
}
