import type { JsonObject } from '../json';
import { countBelow, spliced } from '../typed-arrays';
import { alignTokens } from './alignment';
import { createEncoder, type Encoder, type EncoderTables, encoderTablesOf } from './encoder';
import { idOfPiece } from './pieces';
import { findSeams, nextSeam, type Seams } from './seams';
import type { RevisedTokens, Tokens } from './tokens';
import { createVocabulary, type TokenizerFile, type Vocabulary } from './vocabulary';

export interface TokenizerFiles {
  readonly tokenizer: JsonObject;
  readonly tokenizerConfig: JsonObject;
  /** The model's config.json, which may be empty. */
  readonly modelConfig: JsonObject;
}

/** All that is slow to work out from a tokenizer's files. */
export interface TokenizerTables extends EncoderTables {
  readonly seams: Seams;
  readonly modelVocabSize: number | undefined;
}

/** Raise it when the tables change, so that those kept on disk are made again. */
export const TABLES_REVISION = 1;

export function tokenizerTablesOf({ tokenizer, tokenizerConfig, modelConfig }: TokenizerFiles): TokenizerTables {
  const tables = encoderTablesOf(tokenizer, tokenizerConfig);
  const file = tokenizer as unknown as TokenizerFile;
  const bytesInText = bytesInTextUnder(file, createVocabulary(file, [], tables.pieces));
  const between = Buffer.of(0);
  const tokenTexts = Buffer.concat(
    Array.from({ length: 2 * tables.pieces.entries.length }, (_, at) => (at & 1 ? between : bytesInText(at >> 1))),
  ).toString();
  const sizes = [modelConfig.vocab_size, (modelConfig.text_config as JsonObject | undefined)?.vocab_size];
  return {
    ...tables,
    seams: findSeams(
      tokenTexts,
      (file.added_tokens ?? []).map(({ content }) => content),
    ),
    modelVocabSize: sizes.find((size): size is number => Number.isInteger(size)),
  };
}

/** In a text, a special token stands for its spelling. */
function bytesInTextUnder(
  { added_tokens: added = [] }: TokenizerFile,
  vocabulary: Vocabulary,
): (id: number) => Uint8Array {
  const spelled = new Map(added.map(({ id, content }) => [id, Buffer.from(content)]));
  return (id) => (vocabulary.specialTokens.has(id) ? (spelled.get(id) as Uint8Array) : vocabulary.bytesOf(id));
}

const MAX_CACHED_PIECES = 200_000;
const MAX_CACHED_LENGTH = 256;
/** Text with no seam for this long is cut anyway, to bound memory. That may change a token or two at the cut. */
const MAX_PIECE_LENGTH = 65_536;
/** A letter that no vocabulary joins to what follows. */
const ANCHOR = 'ǂ';

let created = 0;

/** Splits text as a model's tokenizer does, without special tokens, and says where each token lies. */
export class Tokenizer {
  /** Tells tokenizers apart in caches. */
  readonly serial: number = created++;
  readonly vocabulary: Vocabulary;
  /** How many tokens it knows. A model often has a few more scores than that. */
  readonly length: number;
  readonly modelVocabSize: number | undefined;
  readonly startToken: number | undefined;
  readonly endToken: number | undefined;
  private readonly encoder: Encoder;
  private readonly bytesInText: (id: number) => Uint8Array;
  /** Put before a piece from inside a text, if the tokenizer treats the start of a text specially. */
  private readonly anchor: string;
  private readonly anchorTokens: number;
  /** Id, start and end for each token of a piece. */
  private readonly pieces = new Map<string, readonly number[]>();

  constructor(private readonly tables: TokenizerTables) {
    const file = tables.file as unknown as TokenizerFile;
    this.encoder = createEncoder(tables);
    this.vocabulary = createVocabulary(file, [], tables.pieces);
    this.bytesInText = bytesInTextUnder(file, this.vocabulary);
    this.length = tables.pieces.entries.length;
    this.modelVocabSize = tables.modelVocabSize;
    this.startToken = this.idOf(tables.config.bos_token);
    this.endToken = this.idOf(tables.config.eos_token);
    const addsPrefix = Buffer.concat(this.encoder.encode('a').map((id) => this.bytesInText(id))).length > 1;
    this.anchor = addsPrefix ? ANCHOR : '';
    this.anchorTokens = this.encoder.encode(this.anchor).length;
  }

  /** A byte-order mark is skipped and CRLF is read as LF, so that converting a file does not change its tokens. */
  tokenize(text: string): Tokens {
    return this.tokenizeBetween(text, 0, text.length);
  }

  /** `text` shares `samePrefix` and `sameSuffix` characters with a text of `oldLength` that gave `old`. */
  retokenize(text: string, old: Tokens, oldLength: number, samePrefix: number, sameSuffix: number): RevisedTokens {
    const { beforeSpace, beforeMark } = this.tables.seams;
    // A seam depends on the character before it and the two after, so these are seams in both texts.
    let from = 0;
    for (let back = 64; from === 0 && back < samePrefix; back *= 4) {
      const seam = nextSeam(text, samePrefix - back, beforeSpace, beforeMark);
      if (seam + 2 <= samePrefix) from = seam;
    }
    const to = nextSeam(text, text.length - sameSuffix, beforeSpace, beforeMark);
    const shift = text.length - oldLength;
    const fresh = this.tokenizeBetween(text, from, to);
    const sameAtStart = countBelow(old.starts, from);
    const resume = to === text.length ? old.ids.length : countBelow(old.starts, to - shift);
    const splice = (name: keyof Tokens, moved: number): Int32Array =>
      spliced(old[name], sameAtStart, resume, fresh[name], moved);
    const sameAtEnd = old.ids.length - resume;
    return {
      ids: splice('ids', 0),
      starts: splice('starts', shift),
      ends: splice('ends', shift),
      sameAtStart,
      sameAtEnd,
    };
  }

  private tokenizeBetween(text: string, from: number, to: number): Tokens {
    const { beforeSpace, beforeMark } = this.tables.seams;
    const first = text.startsWith('\ufeff') ? 1 : 0;
    let found = new Int32Array(to - from + 48);
    let length = 0;
    for (let start = Math.max(from, first), seam = start, end: number; start < to; start = end) {
      if (seam === start) seam = nextSeam(text, start, beforeSpace, beforeMark);
      end = seam - start > MAX_PIECE_LENGTH ? cutNear(text, start + MAX_PIECE_LENGTH) : seam;
      const piece = text.slice(start, end);
      const tokens =
        start === first ? this.locate(piece, this.encode(piece)) : (this.pieces.get(piece) ?? this.readAndCache(piece));
      if (length + tokens.length > found.length) found = grown(found, length + tokens.length);
      for (let at = 0; at < tokens.length; at += 3) {
        found[length++] = tokens[at];
        found[length++] = start + tokens[at + 1];
        found[length++] = start + tokens[at + 2];
      }
    }
    return { ids: column(found, 0, length), starts: column(found, 1, length), ends: column(found, 2, length) };
  }

  private readAndCache(piece: string): readonly number[] {
    const plain = this.encoder.encodePlainWord(piece);
    const tokens =
      plain?.length === 1
        ? [plain[0], 0, piece.length]
        : this.locate(piece, plain ?? this.encode(this.anchor + piece).slice(this.anchorTokens));
    if (this.pieces.size === MAX_CACHED_PIECES) this.pieces.clear();
    // A slice would keep its whole document alive, so the key is a copy.
    if (piece.length <= MAX_CACHED_LENGTH) this.pieces.set(piece.length > 12 ? ` ${piece}`.slice(1) : piece, tokens);
    return tokens;
  }

  private encode(text: string): number[] {
    return this.encoder.encode(text.replaceAll('\r\n', '\n'));
  }

  private locate(piece: string, ids: readonly number[]): number[] {
    const offsets = alignTokens(
      piece,
      ids.map((id) => this.bytesInText(id)),
    );
    const tokens: number[] = [];
    // Even a token that stands for no text starts inside its piece, which `retokenize` relies on.
    ids.forEach((id, at) => tokens.push(id, Math.min(offsets[2 * at], piece.length - 1), offsets[2 * at + 1]));
    return tokens;
  }

  private idOf(token: unknown): number | undefined {
    const content = typeof token === 'object' ? (token as JsonObject | null)?.content : token;
    return typeof content === 'string' ? idOfPiece(this.tables.pieces, content) : undefined;
  }
}

/** Not between CR and LF, nor inside a surrogate pair. */
function cutNear(text: string, at: number): number {
  return /[\n\udc00-\udfff]/.test(text[at]) ? at - 1 : at;
}

function grown(array: Int32Array, needed: number): Int32Array<ArrayBuffer> {
  const larger = new Int32Array(Math.ceil(1.5 * needed));
  larger.set(array);
  return larger;
}

function column(rows: Int32Array, index: number, length: number): Int32Array {
  const values = new Int32Array(length / 3);
  for (let row = 0; row < values.length; row++) values[row] = rows[3 * row + index];
  return values;
}
