import * as z from 'zod';
import { greenList, permutationList, zTestFigures } from '../rules/green-list';
import type { Scheme } from '../scheme';
import {
  bias,
  flag,
  integer64,
  MAX_CONTEXT,
  MILLIONTH_PRIME,
  oneOf,
  randomInteger,
  share,
  threshold,
  whole,
} from '../seeded/fields';
import { type Platform, platformsFor } from '../seeded/platforms';
import {
  anchoredMinhash,
  HASH_TABLE_SIZE,
  lefthash,
  type Seeding,
  selfSaltedSeeding,
  tableHash,
  toSeed,
} from '../seeded/seeding';
import { tally, tallyDistinct } from '../seeded/tally';
import { tokenVariant } from '../seeded/token-variant';

const params = z.strictObject({
  greenlist_ratio: share.default(0.25),
  bias: bias.default(2),
  hashing_key: integer64().default(MILLIONTH_PRIME),
  seeding_scheme: oneOf('lefthash', 'selfhash').default('lefthash'),
  context_width: whole(1, MAX_CONTEXT).default(1),
  z_threshold: threshold.optional(),
  ignore_repeated_ngrams: flag.optional(),
});

type Params = z.infer<typeof params>;

export const transformersGreenlist: Scheme<Params> = {
  name: 'transformers-greenlist',
  unit: 'token',
  params,
  signature: ['greenlist_ratio', 'bias', 'hashing_key'],
  createParams: (draw) => ({ hashing_key: randomInteger(53, draw) }),
  isPublic: ({ hashing_key }) => hashing_key === MILLIONTH_PRIME,
  engineConfig: {
    engine: 'transformers',
    write: ({ greenlist_ratio, bias, hashing_key, seeding_scheme, context_width }) => ({
      watermarking_config: { greenlist_ratio, bias, hashing_key: BigInt(hashing_key), seeding_scheme, context_width },
    }),
  },
  settings: ({ greenlist_ratio, seeding_scheme, context_width }) => ({
    greenlist_ratio,
    seeding_scheme,
    context_width,
  }),
  variants(config, setup) {
    const { greenlist_ratio: ratio, context_width: width } = config;
    const isSelfhash = config.seeding_scheme === 'selfhash';
    const first = isSelfhash ? width - 1 : width;
    return platformsFor(setup, { tableSize: isSelfhash ? HASH_TABLE_SIZE : 0 }).map((platform) =>
      tokenVariant(setup, {
        labels: platform.labels,
        rule: () =>
          greenList(permutationList(platform, ratio, seedingOf(config, platform)), {
            bonus: config.bias,
            stage: 'after-truncation',
            first,
          }),
        native(draws) {
          const from = first + Number(draws.ids[0] === setup.tokenizer?.startToken);
          const greens = config.ignore_repeated_ngrams ? tallyDistinct(draws, first + 1, from) : tally(draws, { from });
          return zTestFigures(greens, ratio, config.z_threshold ?? 3);
        },
      }),
    );
  },
};

/** lefthash reads one token whatever the width. selfhash has a table of its own, made with the key on the device. */
function seedingOf({ hashing_key, seeding_scheme, context_width }: Params, { generator }: Platform): Seeding {
  const key = BigInt(hashing_key);
  if (seeding_scheme === 'lefthash') return lefthash(key);
  const minhash = anchoredMinhash(tableHash(generator, key));
  return selfSaltedSeeding(context_width, 40, (window) => toSeed(minhash(window, key)));
}
