import type { Key } from '../../core/keys/key';

/** How to ask a server for its own watermark. */
export interface ServerMark {
  readonly api: 'openai' | 'tgi';
  readonly on: object;
  /** For a server that takes the key with each request. */
  readonly withKey?: { readonly switches: object; readonly secret: string };
  readonly needsSampling: boolean;
}

/** Covers every server: each ignores the others' fields. */
export const MARKS_OFF = { watermarking: false, watermark: { enabled: false } };

/** Undefined if no server has the key's scheme built in. */
export function serverMarkFor({ scheme, params }: Key): ServerMark | undefined {
  const marks: Record<string, () => ServerMark> = {
    vllm: () => ({ api: 'openai', on: { watermarking: true }, needsSampling: true }),
    tgi: () => ({ api: 'tgi', on: { watermark: true }, needsSampling: false }),
    sglang: () => {
      const { key, context_window } = params as { key: string; context_window: number };
      const withKey = { switches: { watermark: { enabled: true, key, context_window } }, secret: key };
      return { api: 'openai', on: { watermark: { enabled: true } }, withKey, needsSampling: true };
    },
  };
  return Object.hasOwn(marks, scheme) ? marks[scheme]() : undefined;
}

/** How text from a server gets the mark of this key, in words for the user. */
export function describeMarking(key: Key | undefined): string {
  if (key && serverMarkFor(key)) return `Marked by the server's own ${key.scheme} watermark, which is tested first.`;
  return "Marked here, from the server's likeliest tokens, so the key stays on this machine. That takes a round trip for each token, and the server caps top-k.";
}
