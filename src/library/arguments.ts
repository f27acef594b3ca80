// Callers need not use TypeScript, so nothing that they pass is taken on trust.
import { FiligreeError } from '../core/errors';
import { type Key, validateKey } from '../core/keys/key';
import type { ModelSupply } from '../downloads/find-model';
import { hubAccessFrom } from '../downloads/hub-client';
import { type ModelStore, userModelStore } from '../downloads/model-store';
import { proxyFrom } from '../engines/proxy';
import { serverRoot, type ServerSpec } from '../engines/remote/spec';
import { locateKey as locateWith } from '../key-import/locate-key';
import type { LocatedKey } from '../tokenizers/tokenizer-folder';

export function requireArgument(isRight: boolean, cure: string): asserts isRight {
  if (!isRight) throw new FiligreeError('bad-input', cure);
}

export function requireKey(given: unknown): Key {
  if (typeof given !== 'object' || given === null || given instanceof Promise)
    throw new FiligreeError('bad-key', 'A key is needed here. Get one from createKey(), or from await loadKey().');
  return validateKey(given, 'The object');
}

export async function locateKey(given: unknown, mayDownload?: boolean, signal?: AbortSignal): Promise<LocatedKey> {
  const refusal = (id: string): FiligreeError =>
    new FiligreeError(
      'bad-key',
      `The tokenizer of ${id} is not downloaded. Run "filigree detect" with this key once, or name a folder as the key's "tokenizer".`,
    );
  return locateWith(requireKey(given), () => quietSupply(mayDownload ? undefined : refusal, signal));
}

const SERVER_TIMEOUT_MS = 60_000;

export function serverFrom({ server, model, apiKey }: { server: string; model?: string; apiKey?: string }): ServerSpec {
  return { url: serverRoot(server), model, apiKey, proxy: proxyFrom(process.env), timeoutMs: SERVER_TIMEOUT_MS };
}

export function notDownloaded(id: string): FiligreeError {
  return new FiligreeError('model-missing', `${id} is not downloaded. Pass download: true to allow it.`);
}

/** It asks nobody and prints nothing. With a `refusal`, it throws that in place of using the network. */
export function quietSupply(
  refusal: ((id: string) => FiligreeError) | undefined,
  signal: AbortSignal | undefined,
  store: ModelStore = userModelStore(),
): ModelSupply {
  const quietly = (): void => undefined;
  return {
    store,
    access: (id) => (refusal ? Promise.reject(refusal(id)) : Promise.resolve(hubAccessFrom(process.env))),
    requireConsent: () => Promise.resolve(),
    download: (plan, access) => store.download(plan, access, quietly, signal),
    convert: (path) => store.convertFolder(path, quietly, signal),
  };
}
