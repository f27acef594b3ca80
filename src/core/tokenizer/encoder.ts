import { Tokenizer } from '@huggingface/tokenizers';
import type { JsonObject } from '../json';
import { indexRules, mergeFew, type MergeRules, mergeWord } from './merges';
import { idOfPiece, type PieceTable, tablePieces } from './pieces';
import { listPieces, type TokenizerFile } from './vocabulary';

/** A tokenizer's files, with the large parts made into tables. It is plain data, which can be kept on disk. */
export interface EncoderTables {
  /** tokenizer.json. If there are `rules`, its model has no vocabulary and no merges. */
  readonly file: JsonObject;
  readonly config: JsonObject;
  readonly pieces: PieceTable;
  /** Present for plain byte-pair encoding, which nearly every language model has. */
  readonly rules?: Int32Array;
}

/** Turns text into ids, with no special tokens added and no offsets. */
export interface Encoder {
  encode(text: string): number[];
  /** A quicker `encode` for a space and a word from inside a text. Undefined if `text` is anything else. */
  encodePlainWord(text: string): number[] | undefined;
}

const PLAIN_WORD = /^ [A-Za-z][a-z]{0,30}$/;

export function encoderTablesOf(file: JsonObject, config: JsonObject): EncoderTables {
  const model = file.model as JsonObject | undefined;
  if (!model?.vocab) throw new Error('it has no model');
  const pieces = tablePieces(listPieces(file as unknown as TokenizerFile));
  if (model.type !== 'BPE' || model.end_of_word_suffix || model.continuing_subword_suffix)
    return { file, config, pieces };
  const rules = indexRules(model.merges as MergeRules, pieces);
  return { file: { ...file, model: { ...model, vocab: {}, merges: [] } }, config, pieces, rules };
}

export function createEncoder(tables: EncoderTables): Encoder {
  const library = openLibrary(tables);
  const encodeWord = wordEncoderFor(library, tables);
  return {
    encode: (text) => (text ? library.encode(text, { add_special_tokens: false }).ids : []),
    encodePlainWord: (text) => (encodeWord && PLAIN_WORD.test(text) ? encodeWord(text) : undefined),
  };
}

function wordEncoderFor(
  library: Tokenizer,
  { file, pieces, rules }: EncoderTables,
): ((word: string) => number[]) | undefined {
  const { model } = library;
  // The steps before the model only respell such a word's space, unless this probe shows otherwise.
  const space = /^[Ġ▁]?a([Ġ▁])Word$/.exec(library.tokenize('a Word').join(''))?.[1];
  const hasAddedWords = [...library.get_added_tokens_decoder().values()].some(({ content }) =>
    /^ ?[a-z]+$/i.test(content),
  );
  if (!model || !space || hasAddedWords) return undefined;
  const byModel = (word: string): number[] =>
    model.encode([space + word.slice(1)]).map((piece) => idOfPiece(pieces, piece) ?? model.unk_token_id ?? 0);
  const asciiIds = Array.from({ length: 128 }, (_, code) =>
    idOfPiece(pieces, code === 32 ? space : String.fromCharCode(code)),
  );
  const lacksLetters = asciiIds.some((id, code) => id === undefined && /[ a-z]/i.test(String.fromCharCode(code)));
  if (!rules || lacksLetters) return byModel;
  const triesWholeWords = (file.model as JsonObject).ignore_merges === true;
  return (word) => {
    const whole = triesWholeWords ? idOfPiece(pieces, space + word.slice(1)) : undefined;
    if (whole !== undefined) return [whole];
    const symbols: number[] = [];
    for (let at = 0; at < word.length; at++) symbols.push(asciiIds[word.charCodeAt(at)] as number);
    return mergeFew(symbols, rules);
  };
}

/** The library's tokenizer, with two of its steps replaced. */
function openLibrary({ file, config, pieces, rules }: EncoderTables): Tokenizer {
  const library = new Tokenizer(
    {
      normalizer: null,
      decoder: null,
      post_processor: null,
      added_tokens: [],
      ...file,
      pre_tokenizer: JSON.parse(JSON.stringify(file.pre_tokenizer ?? null, withEveryNumeral)) as unknown,
    },
    config,
  );
  if (rules && library.model) {
    const get = (piece: string | null | undefined): number | undefined =>
      typeof piece === 'string' ? idOfPiece(pieces, piece) : undefined;
    Object.assign(library.model, {
      tokens_to_ids: { get, has: (piece: string) => get(piece) !== undefined },
      unk_token_id: get(library.model.unk_token),
      bpe: (word: string) => mergeWord(word, pieces, rules),
    });
  }
  return library;
}

/** The library's `Digits` step knows only 0 to 9, where the original isolates every numeral, such as ² and ٣. */
function withEveryNumeral(_: string, step: JsonObject | null): unknown {
  if (step?.type !== 'Digits') return step;
  const pattern = { Regex: step.individual_digits ? '\\p{N}' : '\\p{N}+' };
  return { type: 'Split', pattern, behavior: 'Isolated', invert: false };
}
