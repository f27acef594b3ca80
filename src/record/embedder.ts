// Which sentence model a record goes with. Prints by two models have nothing in common.
import { FiligreeError } from '../core/errors';
import type { ModelSpec } from '../engines/local/spec';
import type { Embedder } from './contents';
import type { Segment } from './segment';
import { bitsApart, PRINT_BITS, printOf, rotationOf } from './sentences';
import { withSegments } from './store';

export interface SentenceModel {
  /** A Hub id, or a folder. */
  readonly source: string;
  readonly embed: (sentences: readonly string[]) => Promise<Float32Array[]>;
}

/** A sentence model as plain data, which can cross to the child. */
export interface EmbedderSpec {
  readonly source: string;
  readonly model: ModelSpec;
  readonly idleMs: number;
}

/** Runs one, wherever native code may load. */
export type Embed = (spec: EmbedderSpec, sentences: readonly string[]) => Promise<Float32Array[]>;

export function modelFor(spec: EmbedderSpec | undefined, embed: Embed | undefined): SentenceModel | undefined {
  if (spec && !embed) throw new FiligreeError('internal', 'The sentence model cannot run on this thread.');
  return spec && embed && { source: spec.source, embed: (sentences) => embed(spec, sentences) };
}

const PROBE = 'The river rose in the night, and by morning the old bridge was gone.';
/** Rounding the weights moves a few bits. Another model moves about half. */
const MAX_PROBE_BITS = PRINT_BITS / 8;

export async function embedderOf({ source, embed }: SentenceModel): Promise<Embedder> {
  const [vector] = await embed([PROBE]);
  const print = printOf(rotationOf({ fingerprint: '', secret: '0'.repeat(64) })(vector));
  return { source, probe: Buffer.from(print.buffer).toString('base64') };
}

export function requireSameEmbedder(segments: readonly Segment[], own: Embedder): void {
  const printIn = ({ probe }: Embedder): Uint32Array =>
    new Uint32Array(Uint8Array.from(Buffer.concat([Buffer.from(probe, 'base64')], PRINT_BITS / 8)).buffer);
  for (const { embedder, path } of segments) {
    if (!embedder || bitsApart(printIn(own), printIn(embedder), 0, 0, PRINT_BITS / 32) <= MAX_PROBE_BITS) continue;
    throw new FiligreeError(
      'bad-setting',
      `${path} was recorded with the sentence model ${embedder.source}, and ${own.source} is another. Use one model for a record.`,
    );
  }
}

/** Undefined if it holds no sentences. */
export function embedderIn(store: string): string | undefined {
  return withSegments(store, (segments) => segments.find(({ embedder }) => embedder)?.embedder?.source);
}
