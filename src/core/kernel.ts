import compile from 'watr/compile';
import { once } from './once';

/** The part of the WebAssembly API in use. Node's types do not declare it. */
declare const WebAssembly: {
  Module: new (binary: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: unknown };
  Memory: new (size: { initial: number; maximum: number; shared: true }) => SharedMemory;
};

export interface KernelMemory {
  readonly memory: { readonly buffer: ArrayBuffer; grow(pages: number): number };
}

export interface SharedMemory {
  readonly buffer: SharedArrayBuffer;
}

/** In the source of a kernel that is started on a memory which several threads can use. */
export const SHARED_MEMORY = '(import "shared" "memory" (memory 1 65536 shared))';

export function sharedMemoryOf(bytes: number): SharedMemory {
  const pages = Math.ceil(bytes / 65536);
  return new WebAssembly.Memory({ initial: pages, maximum: pages, shared: true });
}

/** The build compiles these ahead, so that the product needs no assembler. */
export const KERNEL_SOURCES: string[] = [];

/**
 * Takes WebAssembly text, and returns what starts an instance of it. Kernels are for loops that only SIMD, which
 * JavaScript lacks, makes fast enough to check a document while it is typed.
 */
export function defineKernel<Exports>(source: string): (memory?: SharedMemory) => Exports {
  KERNEL_SOURCES.push(source);
  const module = once(() => new WebAssembly.Module(compile(source) as Uint8Array));
  return (memory) => new WebAssembly.Instance(module(), { shared: { memory } }).exports as Exports;
}

/** For a kernel that has a plain version. WebAssembly cannot start where the address space is limited. */
export function ifAvailable<Kernel>(start: () => Kernel | undefined): () => Kernel | undefined {
  return once(() => {
    try {
      return start();
    } catch {
      return undefined;
    }
  });
}

/** Adds a number, or the value of an expression, to a local. */
export function advance(local: string, amount: number | string): string {
  const value = typeof amount === 'number' ? `(i32.const ${amount})` : amount;
  return `(local.set $${local} (i32.add (local.get $${local}) ${value}))`;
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
