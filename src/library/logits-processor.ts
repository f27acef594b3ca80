import { selectCandidates } from '../core/generation/candidates';
import { openSampler } from '../core/generation/samplers';
import { resolveSettings } from '../core/generation/settings';
import { Utf8Stream } from '../core/generation/text-stream';
import { isJsonObject } from '../core/json';
import { marksTokens } from '../core/keys/key';
import type { ReadyKey } from '../core/keys/variants';
import type { Sampler } from '../core/schemes/scheme';
import { Tokenizer, tokenizerTablesOf } from '../core/tokenizer/tokenizer';
import { createVocabulary, type TokenizerFile } from '../core/tokenizer/vocabulary';
import { openKey } from '../tokenizers/tokenizer-folder';
import { requireArgument, locateKey } from './arguments';
import type { LogitsProcessor, ProcessorOptions } from './types';

interface Sequence {
  /** With the token that was last chosen. */
  readonly tokens: number[];
  readonly sampler: Sampler;
  readonly utf8: Utf8Stream;
}

/**
 * Marks what a transformers.js model writes. `tokenizer` is the pipeline's. The processor chooses each token itself
 * and bans the others, because the mark must come after top-k, which the pipeline applies last.
 */
export async function createLogitsProcessor(tokenizer: object, options: ProcessorOptions): Promise<LogitsProcessor> {
  // A tokenizer has no public way to give the bytes of a token.
  const { _tokenizerJSON: file, _tokenizerConfig: config } = (tokenizer ?? {}) as Record<string, unknown>;
  requireArgument(
    isJsonObject(file) && isJsonObject(config),
    'createLogitsProcessor takes a tokenizer of transformers.js 4, such as pipe.tokenizer.',
  );
  const given = openKey(await locateKey(options?.key));
  // The pipeline has applied its temperature already.
  const settings = resolveSettings({ temperature: 1, topK: options.topK, topP: options.topP, seed: options.seed });
  const vocabulary = createVocabulary(file as unknown as TokenizerFile, []);
  const sequences: (Sequence | undefined)[] = [];
  let key: ReadyKey | undefined;

  function start(prompt: number[], width: number, row: number): Sequence {
    key ??= marksTokens(given) && !given.openTokenizer ? { ...given, openTokenizer: ownTokenizer(width) } : given;
    const spelled = prompt.map((token) =>
      vocabulary.spellings?.has(token) ? Buffer.from('\n') : vocabulary.bytesOf(token),
    );
    const seed = settings.seed === undefined ? undefined : settings.seed + row;
    const sampler = openSampler(
      key,
      vocabulary,
      { ...settings, seed },
      { before: Buffer.concat(spelled).toString(), after: '', prompt: [...prompt] },
    );
    return { tokens: prompt, sampler, utf8: new Utf8Stream() };
  }

  const ownTokenizer = (width: number): Tokenizer =>
    new Tokenizer(tokenizerTablesOf({ tokenizer: file, tokenizerConfig: config, modelConfig: { vocab_size: width } }));

  function chooseIn(scores: Float32Array, { tokens, sampler, utf8 }: Sequence): void {
    scores.fill(-Infinity, vocabulary.size);
    if (sampler.bias?.stage !== 'after-truncation') sampler.bias?.addTo(scores, tokens);
    const candidates = selectCandidates(scores, settings);
    if (candidates.tokens.length === 0) return;
    const token = sampler.choose(candidates, (candidate) => utf8.peek(vocabulary.bytesOf(candidate)));
    utf8.push(vocabulary.bytesOf(token));
    tokens.push(token);
    scores.fill(-Infinity)[token] = 0;
  }

  return (inputIds, logits) => {
    const width = logits.dims[logits.dims.length - 1];
    inputIds.forEach((row, at) => {
      const ids = row.map(Number);
      const known = sequences[at];
      const goesOn = known?.tokens.length === ids.length && known.tokens.every((token, index) => token === ids[index]);
      chooseIn(
        (logits.data as Float32Array).subarray(at * width, (at + 1) * width),
        goesOn ? known : (sequences[at] = start(ids, width, at)),
      );
    });
    return logits;
  };
}
