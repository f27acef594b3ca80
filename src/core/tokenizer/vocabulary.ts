import { pieceOfId, type PieceTable, tablePieces } from './pieces';

export interface Vocabulary {
  /** The UTF-8 that a token adds to the text, which may be part of a character. Empty for a special token. */
  bytesOf(token: number): Uint8Array;
  readonly endTokens: ReadonlySet<number>;
  readonly specialTokens: ReadonlySet<number>;
  /** How special tokens are written in a prompt, such as "<|im_start|>". */
  readonly spellings?: ReadonlyMap<number, string>;
  /** Ids from this one on stand for nothing. */
  readonly size?: number;
}

export function spellingOf(vocabulary: Vocabulary, token: number): string {
  return vocabulary.spellings?.get(token) ?? Buffer.from(vocabulary.bytesOf(token)).toString();
}

/** The parts of tokenizer.json that say what bytes a token stands for. */
export interface TokenizerFile {
  readonly model: { readonly vocab: Readonly<Record<string, number>> | readonly (readonly [string, number])[] };
  readonly added_tokens?: readonly { id: number; content: string; special: boolean }[];
  readonly decoder?: unknown;
}

const EMPTY = new Uint8Array();

/** The model's pieces with their ids, and then the added ones. */
export function listPieces({ model: { vocab }, added_tokens: added = [] }: TokenizerFile): [string, number][] {
  const own = Array.isArray(vocab)
    ? vocab.map(([piece]: [string], id): [string, number] => [piece, id])
    : Object.entries(vocab as Record<string, number>);
  return [...own, ...added.map(({ content, id }): [string, number] => [content, id])];
}

/** Works from bytes, because decoding one token at a time breaks characters and drops spaces. */
export function createVocabulary(
  file: TokenizerFile,
  endTokens: readonly number[],
  pieces: PieceTable = tablePieces(listPieces(file)),
): Vocabulary {
  const added = file.added_tokens ?? [];
  const toBytes = JSON.stringify(file.decoder ?? null).includes('"ByteLevel"') ? byteLevelBytes : sentencePieceBytes;
  const bytes: (Uint8Array | undefined)[] = new Array<undefined>(pieces.entries.length);
  for (const { id, content, special } of added) {
    bytes[id] = special ? EMPTY : toBytes === byteLevelBytes ? Buffer.from(content) : toBytes(content);
  }
  const spellings = new Map(added.filter(({ special }) => special).map(({ id, content }) => [id, content]));
  return {
    bytesOf: (token) => (bytes[token] ??= toBytes(pieceOfId(pieces, token) ?? '')),
    endTokens: new Set(endTokens),
    specialTokens: new Set(spellings.keys()),
    spellings,
    size: bytes.length,
  };
}

/** Byte-level BPE writes a printable byte as itself, and the others as U+0100 onwards, in order. */
const UNPRINTABLE_BYTES = [...Array(256).keys()].filter(
  (byte) => byte <= 32 || (byte >= 127 && byte <= 160) || byte === 173,
);

export function byteLevelBytes(piece: string): Uint8Array {
  const bytes = Buffer.allocUnsafe(piece.length);
  for (let at = 0; at < piece.length; at++) {
    const code = piece.charCodeAt(at);
    bytes[at] = code < 256 ? code : UNPRINTABLE_BYTES[code - 256];
  }
  return bytes;
}

function sentencePieceBytes(piece: string): Uint8Array {
  const byte = /^<0x([0-9A-F]{2})>$/.exec(piece);
  return byte ? Buffer.from(byte[1], 'hex') : Buffer.from(piece.replaceAll('▁', ' '));
}
