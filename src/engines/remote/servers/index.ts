import * as z from 'zod';
import { FiligreeError } from '../../../core/errors';
import type { ServerKind } from '../api';
import { Refusal } from '../failures';
import type { ServerConnection } from '../http';
import { llamaCpp } from './llama-cpp';
import { lmStudio } from './lm-studio';
import { ollama } from './ollama';
import { openAiCompatible, vllm } from './openai-compatible';
import { sglang } from './sglang';
import { tgi } from './tgi';

/** In the order that they are recognised. The first three take no request to rule out. */
export const SERVER_KINDS: readonly ServerKind[] = [vllm, sglang, llamaCpp, ollama, lmStudio, tgi, openAiCompatible];

export interface FoundServer {
  readonly kind: ServerKind;
  readonly models: readonly string[];
}

// Ollama gives null when it has no model.
const listing = z.object({ data: z.array(z.object({ id: z.string(), owned_by: z.unknown().optional() })).nullable() });

export async function identifyServer(connection: ServerConnection, signal?: AbortSignal): Promise<FoundServer> {
  let refusal: Refusal | undefined;
  const listed = await connection.json('/v1/models', undefined, listing, signal).catch((error: unknown) => {
    if (!(error instanceof Refusal) || error.code === 'server-key-needed') throw error;
    // An older TGI has no such route.
    refusal = error;
  });
  for (const kind of SERVER_KINDS) {
    const models = await kind.recognise(connection, listed?.data ?? [], signal);
    if (models) return { kind, models };
  }
  if (!refusal) return { kind: openAiCompatible, models: [] };
  throw new FiligreeError('server-refused', `${refusal.message} It is not a server that Filigree can write with.`);
}
