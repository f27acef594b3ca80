// A Deep Check: a model reads the document first, and only the places where it had a choice are scored.
import {
  requireDeepSize,
  type FreeChoices,
  findFreeChoices,
  MAX_DEEP_CHARACTERS,
} from '../core/detection/free-choices';
import type { ViewName } from '../core/detection/report';
import type { Engine } from '../core/generation/engine';
import type { Key } from '../core/keys/key';
import { schemeNamed } from '../core/schemes';
import type { Above, OpenDocument } from './open-document';

export interface DeepReading {
  readonly name: string;
  readonly keys: readonly Key[];
  /** What stands above the part that is checked, as context for the model. */
  readonly before?: Above;
  readonly signal: AbortSignal;
  readonly onProgress: (fraction: number) => void;
}

export async function freeChoicesIn(
  engine: Engine,
  { views }: OpenDocument,
  { name, keys, before, signal, onProgress }: DeepReading,
): Promise<FreeChoices> {
  requireDeepSize(views.text.subject.text.length, name);
  const tried = keys.flatMap((key) => views.triedBy(schemeNamed(key.scheme)).map(([view]) => view));
  const fitting = [...new Set(tried)].filter(({ subject }) => subject.text.length <= MAX_DEEP_CHARACTERS);
  const freeChoices: Partial<Record<ViewName, Uint8Array>> = {};
  for (const [done, view] of fitting.entries()) {
    const context = (view.name === 'source' ? before?.source : before?.readable) ?? '';
    freeChoices[view.name] = await findFreeChoices(engine, context, view.subject.text, {
      signal,
      onProgress: (fraction) => onProgress((done + fraction) / fitting.length),
    });
  }
  return freeChoices;
}
