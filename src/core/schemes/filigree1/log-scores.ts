// The score −ln(1 − r) of each encrypted block. The kernel takes the logarithm by the method of Sun's fdlibm, as
// JavaScript engines do, but two at a time and with no branch.
import { defineKernel, ifAvailable, type KernelMemory } from '../../kernel';

/** The most blocks in one call. They stay in the processor's cache. */
export const MAX_BLOCKS = 4096;

export function toDraw(word: number): number {
  return (word + 0.5) / 2 ** 32;
}

/** Writes the score of each 16-byte block into `scores`, from index `into` on. */
export function scoreBlocks(blocks: Buffer, scores: Float64Array, into: number): void {
  (fastScorer() ?? scoreBlocksPlainly)(blocks, scores, into);
}

export function scoreBlocksPlainly(blocks: Buffer, scores: Float64Array, into: number): void {
  for (let at = 0; at < blocks.length; at += 16) scores[into++] = -Math.log(1 - toDraw(blocks.readUInt32LE(at)));
}

const LN2 = { high: 6.9314718036912381649e-1, low: 1.90821492927058770002e-10 };
/** ln((1 + s) / (1 − s)) is near 2s + s·(z·c₀ + z²·c₁ + …), where z = s². */
const SERIES = [
  0.6666666666666735, 0.3999999999940942, 0.2857142874366239, 0.22222198432149784, 0.1818357216161805,
  0.15313837699209373, 0.14798198605116586,
];
// The memory holds the blocks, the scores, and the constants, which cost less to load than to build in the loop.
const SCORES = 16 * (MAX_BLOCKS + 1);
const CONSTANTS = SCORES + 8 * (MAX_BLOCKS + 2);

const constants: bigint[] = [];
const bits = (value: bigint): string =>
  `(v128.load offset=${CONSTANTS + 16 * (constants.push(value) - 1)} (i32.const 0))`;
const highWord = (word: number): string => bits(BigInt(word) << 32n);
const real = (value: number): string => bits(new BigUint64Array(Float64Array.of(value).buffer)[0]);
const [plus, minus, times] = ['add', 'sub', 'mul'].map(
  (operation) => (a: string, b: string) => `(f64x2.${operation} ${a} ${b})`,
);
const VECTORS = ['x', 'k', 'f', 's', 'z', 'w', 'rest', 'halfSquare', 'low', 'tiny'];
const [x, k, f, s, z, w, rest, halfSquare, low, tiny] = VECTORS.map((name) => `(local.get $${name})`);
const everyOtherTerm = (first: number): string =>
  first + 2 < SERIES.length ? plus(real(SERIES[first]), times(w, everyOtherTerm(first + 2))) : real(SERIES[first]);

const SOURCE = `(module
  (memory (export "memory") ${Math.ceil((CONSTANTS + 1024) / 65536)})
  ;; Returns 1 if it met an f so near 0 that the method takes a short cut, which rounds otherwise.
  (func (export "score") (param $end i32) (result i32) (local $at i32) ${VECTORS.map((name) => `(local $${name} v128)`).join(' ')}
    (loop $next
      ;; With a word as the low bits of 2^20, that number is 2^20 + word / 2^32. So x is 1 − r, exactly.
      (local.set $x (v128.load32_lane offset=16 2 (local.get $at) (v128.load32_zero (local.get $at))))
      (local.set $x ${minus(minus(real(2 ** 20 + 1), `(v128.or ${x} ${real(2 ** 20)})`), real(2 ** -33))})
      ;; x = 2^k · (1 + f), where 1 + f lies between √½ and √2.
      (local.set $k (i64x2.shr_u (i64x2.add ${x} ${highWord(0x95f64)}) (i32.const 52)))
      (local.set $f ${minus(`(i64x2.add (i64x2.sub ${x} (i64x2.shl ${k} (i32.const 52))) ${real(1)})`, real(1))})
      (local.set $k ${minus(`(v128.or ${k} ${real(2 ** 52)})`, real(2 ** 52 + 1023))})
      (local.set $tiny (v128.or ${tiny} (f64x2.le (f64x2.abs ${f}) ${real(2 ** -20)})))
      (local.set $s (f64x2.div ${f} ${plus(real(2), f)}))
      (local.set $z ${times(s, s)})
      (local.set $w ${times(z, z)})
      (local.set $rest ${plus(times(z, everyOtherTerm(0)), times(w, everyOtherTerm(1)))})
      (local.set $halfSquare ${times(times(real(0.5), f), f)})
      (local.set $low ${times(k, real(LN2.low))})
      ;; f − ln(1 + f) has one form for the largest f, near either end of its range, and one for the others.
      (local.set $rest (v128.bitselect
        ${minus(halfSquare, plus(times(s, plus(halfSquare, rest)), low))}
        ${minus(times(s, minus(f, rest)), low)}
        (v128.or (f64x2.ge ${f} ${real(0x6147a / 2 ** 20)}) (f64x2.lt ${f} ${real((0x6b852 / 2 ** 20 - 1) / 2)}))))
      (v128.store offset=${SCORES} (i32.shr_u (local.get $at) (i32.const 1)) ${minus(minus(rest, f), times(k, real(LN2.high)))})
      (br_if $next (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 32))) (local.get $end))))
    (v128.any_true ${tiny})))`;

const startKernel = defineKernel<KernelMemory & { score(end: number): number }>(SOURCE);

export const fastScorer = ifAvailable(() => {
  const kernel = startKernel();
  const { buffer } = kernel.memory;
  const [input, output] = [new Uint8Array(buffer), new Float64Array(buffer, SCORES, MAX_BLOCKS)];
  new BigUint64Array(buffer, CONSTANTS).set(constants.flatMap((value) => [value, value]));
  const score: typeof scoreBlocks = (blocks, scores, into) => {
    input.set(blocks);
    // After an odd count the kernel reads one block more, and a word near 0 there would ask for the short cut.
    input[blocks.length + 3] = 0x40;
    if (kernel.score(blocks.length)) scoreBlocksPlainly(blocks, scores, into);
    else scores.set(output.subarray(0, blocks.length >> 4), into);
  };
  return roundsAsPlainly(score) ? score : undefined;
});

/** An engine may round logarithms its own way, and a p-value should not depend on the path that it took. */
function roundsAsPlainly(score: typeof scoreBlocks): boolean {
  const blocks = Buffer.from(new Int32Array(512).map((_, at) => Math.imul(at + 1, 0x9e3779b1)).buffer);
  const [fast, plain] = [new Float64Array(128), new Float64Array(128)];
  score(blocks, fast, 0);
  scoreBlocksPlainly(blocks, plain, 0);
  return fast.every((value, at) => value === plain[at]);
}
