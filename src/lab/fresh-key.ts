import type { JsonObject } from '../core/json';
import { type Key, validateKey } from '../core/keys/key';
import { createByteStream } from '../core/random/uniform';
import { schemeNamed } from '../core/schemes';

/** A key with the given parameters, and with a secret drawn from `seed` unless they hold one. */
export function freshKey(
  { name, scheme, params }: { name: string; scheme: string; params: JsonObject },
  seed: string,
  source: string,
): Key {
  const secret = schemeNamed(scheme).createParams(createByteStream(seed));
  return validateKey({ filigree: 1, name, scheme, params: { ...secret, ...params } }, source);
}
