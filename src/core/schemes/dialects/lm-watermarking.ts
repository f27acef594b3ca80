import * as z from 'zod';
import { greenList, permutationList, zTestFigures } from '../rules/green-list';
import type { Native, Scheme, Setup, Subject } from '../scheme';
import { type Draws, drawText } from '../seeded/draws';
import {
  bias,
  flag,
  MAX_CONTEXT,
  MILLIONTH_PRIME,
  oneOf,
  randomInteger,
  share,
  signed64,
  threshold,
} from '../seeded/fields';
import { platformsFor } from '../seeded/platforms';
import {
  seedingFromContext,
  selfSaltedSeeding,
  toSeed,
  WINDOW_HASH_NAMES,
  WINDOW_HASHES,
  type WindowHashName,
} from '../seeded/seeding';
import { tally, tallyDistinct } from '../seeded/tally';
import { tokenVariant } from '../seeded/token-variant';

const NAMED_SCHEMES = new Map([
  ['simple_1', 'ff-additive_prf-1-False'],
  ['lefthash', 'ff-additive_prf-1-False'],
  ['selfhash', 'ff-anchored_minhash_prf-4-True'],
  ['algorithm-3', 'ff-anchored_minhash_prf-4-True'],
  ['minhash', 'ff-minhash_prf-4-False'],
  ['skipgram', 'ff-skipgram_prf-5-False'],
]);
const FREE_FORM = new RegExp(`^ff-(${WINDOW_HASH_NAMES.join('|')})-([1-9]\\d?)-(True|False)(?:-(\\d{1,19}))?$`);
const SEEDING = `must be ${[...NAMED_SCHEMES.keys()].join(', ')} or ff-NAME_prf-WIDTH-True|False[-KEY], with a width up to ${MAX_CONTEXT}`;

interface SeedingScheme {
  readonly prf: WindowHashName;
  readonly width: number;
  readonly selfSalt: boolean;
  readonly key: string | undefined;
}

function parseSeeding(name: string): SeedingScheme | undefined {
  const [, prf, width, selfSalt, key] = FREE_FORM.exec(NAMED_SCHEMES.get(name) ?? name) ?? [];
  if (!prf || Number(width) > MAX_CONTEXT) return undefined;
  return { prf: prf as WindowHashName, width: Number(width), selfSalt: selfSalt === 'True', key };
}

/** The defaults are those of extended_watermark_processor.py. */
const params = z
  .strictObject({
    gamma: share.default(0.25),
    delta: bias.default(2),
    seeding_scheme: z.string(SEEDING).refine(parseSeeding, SEEDING).default('selfhash'),
    hash_key: signed64.optional(),
    select_green_tokens: flag.default(true),
    z_threshold: threshold.default(4),
    ignore_repeated_ngrams: flag.optional(),
    ignore_repeated_bigrams: flag.optional(),
    normalizers: z.array(oneOf('unicode'), 'must be a list').default(['unicode']),
  })
  .refine(({ seeding_scheme, hash_key }) => hash_key === undefined || parseSeeding(seeding_scheme)?.key === undefined, {
    path: ['hash_key'],
    error: 'must be left out when the seeding scheme holds a key',
  });

type Params = z.infer<typeof params>;

const seedingOf = ({ seeding_scheme }: Params): SeedingScheme => parseSeeding(seeding_scheme) as SeedingScheme;
const keyOf = (config: Params): bigint => BigInt(seedingOf(config).key ?? config.hash_key ?? MILLIONTH_PRIME);

export const lmWatermarking: Scheme<Params> = {
  name: 'lm-watermarking',
  unit: 'token',
  params,
  signature: ['gamma', 'seeding_scheme', 'select_green_tokens', 'normalizers'],
  createParams: (draw) => ({ seeding_scheme: `ff-anchored_minhash_prf-4-True-${randomInteger(53, draw)}` }),
  isPublic: (config) => keyOf(config) === BigInt(MILLIONTH_PRIME),
  settings(config) {
    const { prf, width, selfSalt } = seedingOf(config);
    return { gamma: config.gamma, prf_type: prf, context_width: width, self_salt: selfSalt };
  },
  variants(config, setup) {
    const [{ prf, width, selfSalt }, key] = [seedingOf(config), keyOf(config)];
    const hash = (window: bigint[]): bigint => toSeed(WINDOW_HASHES[prf](window, key));
    const seeding = selfSalt ? selfSaltedSeeding(width, 41, hash) : seedingFromContext(width, hash);
    return platformsFor(setup, { sizeFromTokenizer: true }).map((platform) =>
      tokenVariant(setup, {
        labels: platform.labels,
        rule: () =>
          greenList(permutationList(platform, config.gamma, seeding, !config.select_green_tokens), {
            bonus: config.delta,
            stage: 'before-truncation',
          }),
        native: (draws, subject) => figuresOf(asNormalised(draws, subject, config, setup), config, setup),
      }),
    );
  },
};

function figuresOf(draws: Draws, config: Params, { tokenizer }: Setup): Native {
  const { first } = draws.rule;
  const from = first + Number(draws.ids[0] === tokenizer?.startToken);
  const skipsRepeats = config.ignore_repeated_ngrams ?? config.ignore_repeated_bigrams ?? true;
  const greens = skipsRepeats ? tallyDistinct(draws, first + 1, from) : tally(draws, { from });
  const { confidence, ...figures } = zTestFigures(greens, config.gamma, config.z_threshold);
  return figures.prediction ? { ...figures, confidence } : figures;
}

const UNUSUAL_SPACES =
  /[\u00a0\u1680\u180e\u2000-\u200f\u202a-\u202f\u205f\u2060\u2063\u3000\u3164\ufeff\uffa0\ufff9-\ufffb]|[\ufe00-\ufe0f]/g;

/** Its detector deletes line breaks first. That costs evidence, so only its own figures follow it in this. */
function asNormalised(draws: Draws, subject: Subject, { normalizers }: Params, { tokenizer }: Setup): Draws {
  if (normalizers.length === 0 || subject.givenTokens || !tokenizer) return draws;
  const spaced = subject.text
    .replace(/^\ufeff/, '')
    .normalize('NFC')
    .replace(UNUSUAL_SPACES, ' ');
  return drawText(draws.rule, tokenizer.tokenize(spaced.replace(/ {2,}/g, ' ').replace(/\p{Cc}/gu, '')).ids);
}
