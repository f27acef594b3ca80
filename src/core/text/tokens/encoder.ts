import { Tokenizer } from '@huggingface/tokenizers';
import type { JsonObject } from '../../json';
import { createMerger, type MergeRules } from './merges';

/** Turns text into ids, with no special tokens added and no offsets. */
export interface Encoder {
  readonly length: number;
  encode(text: string): number[];
  idOf(piece: string): number | undefined;
  /** A quicker `encode` for a space and a word from inside a text. Undefined if `text` is anything else. */
  encodePlainWord(text: string): number[] | undefined;
}

const PLAIN_WORD = /^ [A-Za-z][a-z]*$/;

export function createEncoder(file: JsonObject, config: JsonObject): Encoder {
  const library = openLibrary(file, config);
  const { model } = library;
  if (!model) throw new Error('it has no model');
  const encode = (text: string): number[] => (text ? library.encode(text, { add_special_tokens: false }).ids : []);
  // The steps before the model only respell such a word's space, unless this probe shows otherwise.
  const space = /^[Ġ▁]?a([Ġ▁])Word$/.exec(library.tokenize('a Word').join(''))?.[1];
  const hasAddedWords = [...library.get_added_tokens_decoder().values()].some(({ content }) =>
    /^ ?[a-z]+$/i.test(content),
  );
  return {
    length: model.vocab.length,
    encode,
    idOf: (piece) => library.token_to_id(piece),
    encodePlainWord: (text) =>
      space && !hasAddedWords && PLAIN_WORD.test(text)
        ? model
            .encode([space + text.slice(1)])
            .map((piece) => model.tokens_to_ids.get(piece) ?? model.unk_token_id ?? 0)
        : undefined,
  };
}

/** The library's tokenizer, with two of its steps replaced. */
function openLibrary(file: JsonObject, config: JsonObject): Tokenizer {
  const model = file.model as JsonObject;
  const isPlainBpe = model.type === 'BPE' && !model.end_of_word_suffix && !model.continuing_subword_suffix;
  const library = new Tokenizer(
    {
      normalizer: null,
      decoder: null,
      post_processor: null,
      added_tokens: [],
      ...file,
      pre_tokenizer: JSON.parse(JSON.stringify(file.pre_tokenizer ?? null, withEveryNumeral)) as unknown,
      model: isPlainBpe ? { ...model, merges: [] } : model,
    },
    config,
  );
  if (isPlainBpe && library.model) {
    const { tokens_to_ids: ids, vocab } = library.model;
    Object.assign(library.model, { bpe: createMerger(model.merges as MergeRules, ids, vocab) });
  }
  return library;
}

/** The library's `Digits` step knows only 0 to 9, where the original isolates every numeral, such as ² and ٣. */
function withEveryNumeral(_: string, step: JsonObject | null): unknown {
  if (step?.type !== 'Digits') return step;
  const pattern = { Regex: step.individual_digits ? '\\p{N}' : '\\p{N}+' };
  return { type: 'Split', pattern, behavior: 'Isolated', invert: false };
}
