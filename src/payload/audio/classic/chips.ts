// The format is frozen: docs/audio-messages.md states it.
import type { Key } from '../../../core/keys/key';
import { keystream } from '../../../core/random/uniform';
import { createSealer, deriveSecret, type Sealer } from '../../seal';

export function classicSealer(key: Key): Sealer {
  return createSealer(key, 'audio-classic-1');
}

/** Each call gives the next frame's pseudo-random signs, +1 or -1, in the same array. */
export function createChips(key: Key, frameLength: number): () => Int8Array {
  const draw = keystream(deriveSecret(key, 'audio-classic-1 chips'));
  const chips = new Int8Array(frameLength);
  return () => {
    const bytes = draw(Math.ceil(frameLength / 8));
    for (let n = 0; n < frameLength; n++) chips[n] = 1 - 2 * ((bytes[n >> 3] >> (7 - (n & 7))) & 1);
    return chips;
  };
}
