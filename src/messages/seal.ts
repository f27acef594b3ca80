// The format is frozen: marked text and audio must open in every later release.
import { createCipheriv, createHmac, hkdfSync, timingSafeEqual } from 'node:crypto';
import { FiligreeError } from '../core/errors';
import type { Key } from '../core/keys/key';
import { DEFAULT_SCHEME, schemeNamed } from '../core/schemes';

/** What sealing adds to a message. A wrong key or damaged bytes pass for a message once in 2^64 tries. */
export const TAG_BYTES = 8;

export function carriesMessages({ scheme }: Pick<Key, 'scheme'>): boolean {
  return schemeNamed(scheme).messageSecret !== undefined;
}

export function requireCarriesMessages(key: Key): void {
  messageSecretOf(key);
}

/** 32 secret bytes for one purpose. They say nothing of those for another, or of the key's statistical mark. */
export function deriveSecret(key: Key, purpose: string): Buffer {
  return Buffer.from(hkdfSync('sha256', messageSecretOf(key), 'filigree payload', purpose, 32));
}

function messageSecretOf({ name, scheme: schemeName, params }: Key): Uint8Array {
  const scheme = schemeNamed(schemeName);
  if (scheme.messageSecret) return scheme.messageSecret(scheme.params.parse(params));
  throw new FiligreeError(
    'bad-key',
    `The key "${name}" is for ${schemeName}, and only a ${DEFAULT_SCHEME} key can carry a message. Create one.`,
  );
}

export interface Sealer {
  /** The tag, then the encrypted message. */
  seal(message: Uint8Array): Buffer;
  /** Undefined unless this key sealed exactly these bytes, in this format. */
  open(sealed: Uint8Array): Buffer | undefined;
}

/** The tag is also the counter's start, as in SIV mode (RFC 5297), so no room goes to a nonce. */
export function createSealer(key: Key, format: string): Sealer {
  const [tagKey, cipherKey] = [deriveSecret(key, `${format} tag`), deriveSecret(key, `${format} cipher`)];
  const tagOf = (message: Uint8Array): Buffer =>
    createHmac('sha256', tagKey).update(message).digest().subarray(0, TAG_BYTES);
  const mask = (tag: Uint8Array, bytes: Uint8Array): Buffer =>
    createCipheriv('aes-256-ctr', cipherKey, Buffer.concat([tag], 16)).update(bytes);
  return {
    seal(message) {
      const tag = tagOf(message);
      return Buffer.concat([tag, mask(tag, message)]);
    },
    open(sealed) {
      if (sealed.length < TAG_BYTES) return undefined;
      const tag = sealed.subarray(0, TAG_BYTES);
      const message = mask(tag, sealed.subarray(TAG_BYTES));
      return timingSafeEqual(tag, tagOf(message)) ? message : undefined;
    },
  };
}
