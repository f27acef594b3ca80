import compile from 'watr/compile';

/** The part of the WebAssembly API in use. Node's types do not declare it. */
declare const WebAssembly: {
  Module: new (binary: Uint8Array) => object;
  Instance: new (module: object) => { exports: unknown };
};

export interface KernelMemory {
  readonly memory: { readonly buffer: ArrayBuffer };
}

/**
 * Compiles WebAssembly text. One green list takes tens of thousands of random numbers, and only SIMD, which
 * JavaScript lacks, makes them fast enough to check a document while it is typed.
 */
export function compileKernel<Exports>(source: string): Exports {
  return new WebAssembly.Instance(new WebAssembly.Module(compile(source) as Uint8Array)).exports as Exports;
}

/** A vector of four equal words. */
export function splat(word: number): string {
  return `(v128.const i32x4 ${word} ${word} ${word} ${word})`;
}

/** The high words of four 64-bit products, given as two vectors of two. */
export function highWords(firstTwo: string, lastTwo: string): string {
  return `(i8x16.shuffle 4 5 6 7 12 13 14 15 20 21 22 23 28 29 30 31 ${firstTwo} ${lastTwo})`;
}

export function lowWords(firstTwo: string, lastTwo: string): string {
  return `(i8x16.shuffle 0 1 2 3 8 9 10 11 16 17 18 19 24 25 26 27 ${firstTwo} ${lastTwo})`;
}
