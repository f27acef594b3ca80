import type { AudioSource } from './containers/source';
import type { Block } from './samples';

export interface AudioProgress {
  /** Embedding goes through `checking`, `embedding` and `verifying`. */
  readonly stage: 'reading' | 'checking' | 'embedding' | 'verifying';
  /** From 0 to 1, within the stage. */
  readonly fraction: number;
}

export interface Watch {
  readonly signal?: AbortSignal;
  readonly onProgress?: (progress: AudioProgress) => void;
  /** Hears of damage that did not stop the work. */
  readonly onWarning?: (sentence: string) => void;
}

/** One pass over the source, which reports its progress and can be cancelled between blocks. */
export async function* watchedBlocks(
  source: AudioSource,
  stage: AudioProgress['stage'],
  { signal, onProgress }: Watch,
): AsyncGenerator<Block> {
  let done = 0;
  for await (const block of source.blocks()) {
    onProgress?.({ stage, fraction: done / source.length });
    signal?.throwIfAborted();
    yield block;
    done += block[0].length;
  }
  onProgress?.({ stage, fraction: 1 });
  signal?.throwIfAborted();
}
