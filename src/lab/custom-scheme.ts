// A user's scheme is two small functions. Filigree supplies the keyed numbers, counts repeats once and does the test.
import { createHash, createHmac } from 'node:crypto';
import { pathToFileURL } from 'node:url';
import * as z from 'zod';
import { FiligreeError, toFailure } from '../core/errors';
import { pickWeighted, type Random } from '../core/random/uniform';
import { registerScheme } from '../core/schemes';
import type { Candidates, Scheme } from '../core/schemes/scheme';
import { MAX_CONTEXT, whole } from '../core/schemes/seeded/fields';
import { drawCandidates, hashOfContext, type Rule, type Source } from '../core/schemes/seeded/rule';
import { tokenVariant } from '../core/schemes/seeded/token-variant';
import { exponentialNull } from '../core/stats/gamma';
import { readLabFile } from './config/config-files';

interface CustomScheme {
  readonly context: number;
  /** The weight of each candidate, given its keyed uniform number. */
  readonly reweight: (step: Candidates & { readonly uniforms: readonly number[] }) => unknown;
  /** The chance that a token of unmarked text scores at least as high as one with this number. */
  readonly chance: (uniform: number) => unknown;
}

const callable = <T>(): z.ZodType<T> => z.custom<T>((value) => typeof value === 'function', 'must be a function');
const exported = z.object(
  {
    context: whole(0, MAX_CONTEXT),
    reweight: callable<CustomScheme['reweight']>(),
    chance: callable<CustomScheme['chance']>(),
  },
  'must be an object',
);

/** Returns the name that the scheme is registered under. It changes with the file, so old results are not reused. */
export async function loadCustomScheme(path: string): Promise<string> {
  const digest = createHash('sha256')
    .update(await readLabFile(path))
    .digest('hex')
    .slice(0, 12);
  const refuse = (cause: string): never => {
    throw new FiligreeError('bad-input', `The scheme in ${path} ${cause}. Correct it.`);
  };
  const module = (await import(`${pathToFileURL(path).href}?${digest}`).catch((error: unknown) =>
    refuse(`cannot be loaded (${toFailure(error).message})`),
  )) as { default?: unknown };
  const { data, error } = exported.safeParse(module.default);
  if (!data)
    return refuse(`is not valid: ${error.issues[0].path.join('.') || 'its default export'} ${error.issues[0].message}`);
  requireValidChances(data, refuse);

  const scheme: Scheme<{ secret: string }> = {
    name: `custom-${digest}`,
    unit: 'token',
    params: z.object({ secret: z.string() }),
    signature: [],
    createParams: (draw) => ({ secret: draw(16).toString('hex') }),
    isPublic: () => false,
    settings: () => ({ context: data.context }),
    variants: ({ secret }, setup) => [
      tokenVariant(setup, { labels: [], rule: () => ruleOf(data, secret, refuse), native: () => ({}) }),
    ],
  };
  registerScheme(scheme);
  return scheme.name;
}

const GRID = 10_000;

/** The p-values are true only if `chance` is at most c for no more than a share c of all numbers. */
function requireValidChances({ chance }: CustomScheme, refuse: (cause: string) => never): void {
  const chances = Array.from({ length: GRID }, (_, at) => guarded(() => chance((at + 0.5) / GRID), refuse));
  if (!chances.every((value): value is number => typeof value === 'number' && value > 0 && value <= 1)) {
    return refuse('has a chance() that does not always give a number above 0 and at most 1');
  }
  const sorted = Float64Array.from(chances).sort();
  if (sorted.some((value, below) => value < (below - 1) / GRID))
    refuse('has a chance() that is too small too often, which would raise false alarms');
}

function guarded(call: () => unknown, refuse: (cause: string) => never): unknown {
  try {
    return call();
  } catch (error) {
    return refuse(`failed (${toFailure(error).message})`);
  }
}

function ruleOf({ context, reweight, chance }: CustomScheme, secret: string, refuse: (cause: string) => never): Rule {
  const source: Source = {
    reach: context,
    lanes: 1,
    seedAt: (ids, at) => hashOfContext(ids, at, context),
    draw: (tokens, seed) =>
      Float64Array.from(
        tokens,
        (token) => (createHmac('sha256', secret).update(`${seed} ${token}`).digest().readUIntLE(0, 6) + 0.5) / 2 ** 48,
      ),
  };
  const choose = (history: readonly number[], candidates: Candidates, random: Random): number => {
    const { tokens } = candidates;
    const uniforms = [...drawCandidates(source, history, tokens)];
    const weights = z
      .array(z.number().min(0))
      .length(tokens.length)
      .safeParse(guarded(() => reweight({ ...candidates, uniforms }), refuse)).data;
    if (!weights?.some((weight) => weight > 0))
      return refuse('has a reweight() that does not give one weight for each token, with some above 0');
    return tokens[pickWeighted([...tokens.keys()], weights, random)];
  };
  return {
    source,
    first: context,
    history: 0,
    distribution: exponentialNull,
    score: (values, offset) => -Math.log(chance(values[offset]) as number),
    createSampler({ prompt, random }) {
      const history = [...prompt];
      return {
        memory: new Map(),
        choose: (candidates) => history[history.push(choose(history, candidates, random)) - 1],
      };
    },
  };
}
