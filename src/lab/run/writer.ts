import { cancelledError } from '../../core/errors';
import type { Engine } from '../../core/generation/engine';
import { generate, type GenerationRequest } from '../../core/generation/generate';
import type { Prompt } from '../../core/generation/prompt';
import { FALLBACK_SETTINGS } from '../../core/generation/settings';
import { marksTokens } from '../../core/keys/key';
import type { ReadyKey } from '../../core/keys/variants';
import type { RemoteWriter } from '../../engines/remote/remote-writer';
import { serverMarkFor } from '../../engines/remote/server-marks';
import { readSurprise, type Surprise, watchSurprise } from '../metrics/surprise';

export interface WrittenText {
  readonly text: string;
  readonly tokens: number;
  readonly surprise?: Surprise;
}

/** A model as the lab uses it, local or on a server. */
export interface Writer {
  /** For the report. */
  readonly name: string;
  /** Differs between models that may write differently. */
  readonly identity: string;
  /** How many texts it is given at a time. */
  readonly concurrency: number;
  /** Only a local model has these two. */
  readonly tokenizerFolder?: string;
  readonly read?: (prompt: Prompt, text: string, signal: AbortSignal) => Promise<Surprise | undefined>;
  canMark(key: ReadyKey): boolean;
  write(request: GenerationRequest, signal: AbortSignal): Promise<WrittenText>;
}

/** As many as the engine batches. */
const LOCAL_CONCURRENCY = 16;

/** `lend` lets the engine be loaded late, and be swapped for a judge's in between. */
export function localWriter(
  { name, identity, tokenizerFolder }: Pick<Writer, 'name' | 'identity' | 'tokenizerFolder'>,
  lend: <T>(signal: AbortSignal, work: (engine: Engine) => Promise<T>) => Promise<T>,
): Writer {
  return {
    name,
    identity,
    tokenizerFolder,
    concurrency: LOCAL_CONCURRENCY,
    canMark: () => true,
    read: (prompt, text, signal) => lend(signal, (engine) => readSurprise(engine, prompt, text, signal)),
    write: (request, signal) =>
      lend(signal, async (engine) => {
        // A model's own defaults, such as a repetition penalty, would be settings that the config does not show.
        const watched = watchSurprise({ ...engine, defaults: FALLBACK_SETTINGS });
        const { text, tokens, finishReason } = await generate(watched.engine, request, { signal });
        if (finishReason === 'cancelled') throw cancelledError();
        return { text, tokens, surprise: watched.result() };
      }),
  };
}

export function serverWriter(traits: Pick<Writer, 'name' | 'identity' | 'concurrency'>, remote: RemoteWriter): Writer {
  return {
    ...traits,
    canMark: (key) => !marksTokens(key) || (serverMarkFor(key) !== undefined && key.openTokenizer !== undefined),
    async write(request, signal) {
      const { text, tokens, finishReason } = await remote.generate(request, { signal });
      if (finishReason === 'cancelled') throw cancelledError();
      return { text, tokens };
    },
  };
}
