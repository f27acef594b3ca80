// The fast path of `WordReader` in words.ts, for characters that fold to one letter or one separator.
// Word lengths defeat branch prediction, so it uses arithmetic in place of branches.
import { advance, defineKernel, ifAvailable, type KernelMemory } from '../../kernel';
import { EMPTY_HASH, FNV_PRIME, SEPARATOR } from './fold';

/** How many characters are loaded at a time. */
const WINDOW = 8192;
/** Up to this many are quicker to copy one by one. */
const FEW_WORDS = 64;
const [UNKNOWN, PLAIN_SEPARATOR] = [0, 1];

// The memory holds what each character folds to, the window, the window folded, the offsets where words start and
// end in turn, and each word's stem hash.
const TEXT = 2 * 0x10000;
const FOLDED = TEXT + 2 * WINDOW;
const EDGES = FOLDED + 2 * WINDOW + 64;
const STEM_HASHES = EDGES + 4 * WINDOW + 128;

const bytes = (value: number): string => `(i8x16.splat (i32.const ${value}))`;
const isAmong = (vector: string, first: string, count: number): string =>
  `(i8x16.lt_u (i8x16.sub (local.get $${vector}) ${bytes(first.charCodeAt(0))}) ${bytes(count)})`;
/** Entries past the last change are overwritten by the next block's. */
const storeEightEdges = (first: number): string =>
  Array.from(
    { length: 8 },
    (_, edge) => `
    (i32.store offset=${EDGES + 4 * (first + edge)} (local.get $edge) (i32.add (local.get $at) (i32.ctz (local.get $changes))))
    (local.set $changes (i32.and (local.get $changes) (i32.sub (local.get $changes) (i32.const 1))))`,
  ).join('');
const extended = (stemHash: string, letter: number): string =>
  `(i32.mul (i32.xor ${stemHash} (i32.load16_u offset=${FOLDED + 2 * letter} (local.get $place))) (i32.const ${FNV_PRIME}))`;
const extendIfInside = (letter: number): string => `(local.set $stemHash
  (select ${extended('(local.get $stemHash)', letter)} (local.get $stemHash) (i32.gt_u (local.get $length) (i32.const ${letter}))))`;

const SOURCE = `(module
  (memory (export "memory") ${Math.ceil((STEM_HASHES + 2 * WINDOW) / 65536)})
  ;; Returns the number of edges, and puts the place where it stopped after the last.
  (func (export "findEdges") (param $at i32) (param $end i32) (result i32)
    (local $edge i32) (local $place i32) (local $stop i32) (local $wasLetter i32) (local $letters i32) (local $changes i32)
    (local $first v128) (local $second v128) (local $lower v128) (local $isLetter v128)
    (block $done (loop $block
      (br_if $done (i32.ge_u (local.get $at) (local.get $end)))
      (local.set $place (i32.shl (local.get $at) (i32.const 1)))
      (local.set $stop (i32.add (local.get $at) (i32.const 16)))
      (local.set $first (v128.load offset=${TEXT} (local.get $place)))
      (local.set $second (v128.load offset=${TEXT + 16} (local.get $place)))
      (block $oneByOne
        (if (i32.gt_u (local.get $stop) (local.get $end)) (then (local.set $stop (local.get $end)) (br $oneByOne)))
        (br_if $oneByOne (v128.any_true (i16x8.shr_u (v128.or (local.get $first) (local.get $second)) (i32.const 7))))
        ;; Sixteen ASCII characters. Setting bit 5 makes a capital small, and leaves a digit as it is.
        (local.set $first (i8x16.narrow_i16x8_u (local.get $first) (local.get $second)))
        (local.set $lower (v128.or (local.get $first) ${bytes(0x20)}))
        (local.set $isLetter (v128.or ${isAmong('lower', 'a', 26)} ${isAmong('first', '0', 10)}))
        (v128.store offset=${FOLDED} (local.get $place) (i16x8.extend_low_i8x16_u (local.get $lower)))
        (v128.store offset=${FOLDED + 16} (local.get $place) (i16x8.extend_high_i8x16_u (local.get $lower)))
        (local.set $letters (i8x16.bitmask (local.get $isLetter)))
        (local.set $changes (i32.and (i32.const 0xffff)
          (i32.xor (local.get $letters) (i32.or (i32.shl (local.get $letters) (i32.const 1)) (local.get $wasLetter)))))
        (local.set $wasLetter (i32.shr_u (local.get $letters) (i32.const 15)))
        (local.set $letters (i32.popcnt (local.get $changes)))
        ${storeEightEdges(0)}
        (if (local.get $changes) (then ${storeEightEdges(8)}))
        ${advance('edge', '(i32.shl (local.get $letters) (i32.const 2))')}
        (local.set $at (local.get $stop))
        (br $block))
      (loop $character
        (local.set $place (i32.shl (local.get $at) (i32.const 1)))
        (local.set $letters (i32.load16_u (i32.shl (i32.load16_u offset=${TEXT} (local.get $place)) (i32.const 1))))
        (br_if $done (i32.eq (local.get $letters) (i32.const ${UNKNOWN})))
        (i32.store16 offset=${FOLDED} (local.get $place) (local.get $letters))
        (local.set $letters (i32.ne (local.get $letters) (i32.const ${PLAIN_SEPARATOR})))
        (i32.store offset=${EDGES} (local.get $edge) (local.get $at))
        ${advance('edge', '(i32.shl (i32.xor (local.get $letters) (local.get $wasLetter)) (i32.const 2))')}
        (local.set $wasLetter (local.get $letters))
        ${advance('at', 1)}
        (br_if $character (i32.lt_u (local.get $at) (local.get $stop))))
      (br $block)))
    (i32.store offset=${EDGES} (local.get $edge) (local.get $at))
    (i32.shr_u (local.get $edge) (i32.const 2)))
  (func (export "hashStems") (param $count i32) (local $word i32) (local $place i32) (local $length i32) (local $stemHash i32)
    (loop $next
      (local.set $place (i32.load offset=${EDGES} (i32.shl (local.get $word) (i32.const 3))))
      (local.set $length (i32.sub (i32.load offset=${EDGES + 4} (i32.shl (local.get $word) (i32.const 3))) (local.get $place)))
      ${advance('place', '(local.get $place)')}
      (local.set $stemHash ${extended(`(i32.const ${EMPTY_HASH})`, 0)})
      ${[1, 2, 3].map(extendIfInside).join('')}
      (i32.store offset=${STEM_HASHES} (i32.shl (local.get $word) (i32.const 2)) (local.get $stemHash))
      ${advance('word', 1)}
      (br_if $next (i32.lt_u (local.get $word) (local.get $count))))))`;

interface Kernel extends KernelMemory {
  findEdges(from: number, to: number): number;
  hashStems(wordCount: number): void;
}

const startKernel = defineKernel<Kernel>(SOURCE);

export const plainWordFinder = ifAvailable(() => new PlainWordFinder(startKernel()));

class PlainWordFinder {
  private readonly folds: Uint16Array;
  private readonly window: Buffer;
  private readonly edges: Int32Array;
  private readonly stemHashes: Int32Array;
  private windowStart = 0;
  private windowLength = 0;

  constructor(private readonly kernel: Kernel) {
    const { buffer } = kernel.memory;
    this.folds = new Uint16Array(buffer, 0, 0x10000);
    this.window = Buffer.from(buffer, TEXT, 2 * WINDOW);
    this.edges = new Int32Array(buffer, EDGES, WINDOW + 1);
    this.stemHashes = new Int32Array(buffer, STEM_HASHES, WINDOW / 2);
  }

  /** The slow path tells what each character that it meets folds to. */
  learn(codePoint: number, folded: readonly number[]): void {
    const fitsIn16Bits = (value: number): boolean => value >= 0 && value <= 0xffff && (value & 0xf800) !== 0xd800;
    if (folded.length === 1 && fitsIn16Bits(folded[0]) && fitsIn16Bits(codePoint))
      this.folds[codePoint] = folded[0] === SEPARATOR ? PLAIN_SEPARATOR : folded[0];
  }

  isPlain(code: number): boolean {
    return this.folds[code] !== UNKNOWN;
  }

  /** Takes in a part of the text from `from` on, and returns where that part ends. */
  load(text: string, from: number, to: number): number {
    this.windowStart = from;
    this.windowLength = Math.min(WINDOW, to - from);
    this.window.write(text.slice(from, from + this.windowLength), 'utf16le');
    return from + this.windowLength;
  }

  /** Counts the whole words from `from` up to the end of the loaded part, or the first character that is not plain. */
  find(from: number): number {
    const wordCount = this.kernel.findEdges(from - this.windowStart, this.windowLength) >> 1;
    if (wordCount > 0) this.kernel.hashStems(wordCount);
    return wordCount;
  }

  /** Stores those of the words that were last found, from index `into` on. */
  storeHashes(wordCount: number, into: number, stemHashes: Int32Array): void {
    if (wordCount > FEW_WORDS) stemHashes.set(this.stemHashes.subarray(0, wordCount), into);
    else for (let word = 0; word < wordCount; word++) stemHashes[into + word] = this.stemHashes[word];
  }

  storeOffsets(wordCount: number, into: number, starts: Int32Array, ends: Int32Array): void {
    const { edges, windowStart } = this;
    for (let word = 0; word < wordCount; word++) {
      starts[into + word] = windowStart + edges[2 * word];
      ends[into + word] = windowStart + edges[2 * word + 1];
    }
  }

  /** Where to go on, which is between words. */
  placeAfter(wordCount: number): number {
    return this.windowStart + this.edges[2 * wordCount];
  }
}
