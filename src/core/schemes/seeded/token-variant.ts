import { FiligreeError } from '../../errors';
import { once } from '../../once';
import type { Tokenizer } from '../../tokenizer/tokenizer';
import type { RevisedTokens, Tokens } from '../../tokenizer/tokens';
import type { Native, Revision, Setup, Subject, Variant } from '../scheme';
import { type Drawing, type Draws, drawText, redrawText } from './draws';
import { forReading, type Rule } from './rule';
import { evidenceFrom } from './token-evidence';

export interface TokenVariantParts {
  readonly labels: readonly string[];
  /** Called on first use, since some rules build large tables. */
  readonly rule: () => Rule;
  readonly native: (draws: Draws, subject: Subject) => Native;
  readonly features?: (draws: Draws) => Uint8Array;
}

/** Makes a rule read texts. */
export function tokenVariant(setup: Setup, parts: TokenVariantParts): Variant {
  const rule = once((): Rule => {
    const made = parts.rule();
    return { ...made, source: forReading(made.source) };
  });
  const tokensAndDraws = drawsReader(setup, rule);

  return {
    label: parts.labels.filter(Boolean).join(', '),
    createSampler: (start) => rule().createSampler(start),
    read(subject) {
      const [tokens, draws] = tokensAndDraws(subject);
      const { native, features } = parts;
      return {
        ...evidenceFrom(draws, tokens),
        native: () => native(draws, subject),
        features: features && (() => features(draws)),
      };
    },
  };
}

let created = 0;

/** Draws for whole texts, and after an edit only near it. */
export function drawsReader<R extends Drawing>(setup: Setup, rule: () => R): (subject: Subject) => [Tokens, Draws<R>] {
  const cacheName = `draws ${created++}`;
  return (subject) => {
    if (subject.givenTokens || !subject.revision) {
      const tokens = tokensIn(subject, setup);
      return [tokens, drawText(rule(), tokens.ids)];
    }
    const tokenizer = tokenizerOf(setup);
    const { original } = subject.revision;
    const tokens = revisedTokensOf(subject, subject.revision, tokenizer);
    const old = original.shared(cacheName, () => drawText(rule(), tokensOf(original, tokenizer).ids));
    return [tokens, redrawText(old, tokens)];
  };
}

export function tokensIn(subject: Subject, setup: Setup): Tokens {
  const { givenTokens, revision } = subject;
  if (givenTokens) {
    requireKnownIds(givenTokens.ids, setup);
    return givenTokens;
  }
  return revision ? revisedTokensOf(subject, revision, tokenizerOf(setup)) : tokensOf(subject, tokenizerOf(setup));
}

function tokensOf(subject: Subject, tokenizer: Tokenizer): Tokens {
  return subject.shared(`tokens ${tokenizer.serial}`, (text) => tokenizer.tokenize(text));
}

function revisedTokensOf(subject: Subject, revision: Revision, tokenizer: Tokenizer): RevisedTokens {
  const { original, samePrefix, sameSuffix } = revision;
  return subject.shared(`revised tokens ${tokenizer.serial}`, (text) =>
    tokenizer.retokenize(text, tokensOf(original, tokenizer), original.text.length, samePrefix, sameSuffix),
  );
}

function tokenizerOf({ tokenizer, keyName }: Setup): Tokenizer {
  if (tokenizer) return tokenizer;
  throw new FiligreeError(
    'bad-key',
    `The key "${keyName}" marks tokens but names no "tokenizer". Add the Hub id or folder of the model that wrote the text.`,
  );
}

function requireKnownIds(ids: Int32Array, { vocabSize = Infinity, keyName }: Setup): void {
  const outside = ids.find((id) => id >= vocabSize);
  if (outside === undefined) return;
  throw new FiligreeError(
    'bad-input',
    `Token ${outside} is outside the "vocabSize" of the key "${keyName}", ${vocabSize}. Check that both are for one model.`,
  );
}
