import { FiligreeError } from '../core/errors';
import { fingerprintOf, type Key } from '../core/keys/key';
import { carriesMessages, deriveSecret } from '../messages/seal';
import type { RecordKey } from './fingerprints';

export function recordKeyOf(key: Key): RecordKey {
  return recordKeysAmong([key])[0];
}

/** Other systems' secrets are often small numbers or public, and would hide nothing. */
export function recordKeysAmong(keys: readonly Key[]): RecordKey[] {
  const own = keys.filter(carriesMessages);
  if (own.length === 0) {
    const cause = `The key "${keys[0].name}" is for ${keys[0].scheme}, and a record needs a filigree-1 key.`;
    throw new FiligreeError('bad-key', `${cause} Create one.`);
  }
  return own.map((key) => ({ fingerprint: fingerprintOf(key), secret: deriveSecret(key, 'record-1').toString('hex') }));
}
