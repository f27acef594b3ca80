import type { Setup, Variant } from '../scheme';
import { numberSeeds } from '../seeded/numbering';
import { forReading, hashOfContext } from '../seeded/rule';
import { drawsReader } from '../seeded/token-variant';
import type { Generator } from './generator';
import { evidenceOf, ledgerOf } from './ledger';
import { hashedRow, type Row, windowSeeds } from './rows';
import type { Spec } from './spec';
import { ownTests } from './verifiers';

/** Each row is hashed from the tokens before it. */
export function internalVariant(spec: Spec, generator: Generator, setup: Setup): Variant {
  const reach = spec.hash_len ?? 0;
  const seedText = windowSeeds(spec);
  const rowAt = (ids: ArrayLike<number>, at: number): Row => hashedRow(seedText(ids, at));
  const { shuffleSeed } = generator;
  const source = forReading({
    reach,
    lanes: 1,
    isCostly: shuffleSeed !== undefined,
    seedAt: (ids, at) => shuffleSeed?.(rowAt(ids, at)) ?? digest(seedText(ids, at)),
    draw: (tokens, _, ids, at) => generator.draw(rowAt(ids, at), tokens),
  });
  const tokensAndDraws = drawsReader(setup, () => ({ source, first: 0 }));

  return {
    label: '',
    createSampler: (start) => generator.createSampler(start, rowAt),
    read(subject) {
      const [tokens, { ids, seeds, values }] = tokensAndDraws(subject);
      const rows = numberSeeds(seeds).numbers;
      const rowNumbered = (number: number): Row => rowAt(ids, rows.indexOf(number));
      return {
        // The first tokens were seeded from the prompt, so only MarkMyWords' own tests read them.
        ...evidenceOf(generator, ledgerOf(generator, tokens, rows, reach), values),
        ...ownTests(generator, spec.verifiers, { ids, rows, rowNumbered, draws: () => values }),
      };
    },
  };
}

function digest(text: string): bigint {
  return hashOfContext(Buffer.from(text), text.length, text.length);
}
