import type { Key } from '../../../core/keys/key';
import { toBits } from '../bits';
import type { Marker } from '../method';
import { classicSealer, type ClassicSettings, createChips, framesFor, framingOf } from './format';

/** Adds each frame's chips for a 0 and subtracts them for a 1. `level` is the recording's RMS level. */
export function createClassicMarker(key: Key, message: Uint8Array, settings: ClassicSettings, level: number): Marker {
  const framing = framingOf(settings);
  const bits = toBits(classicSealer(key).seal(message));
  const nextChips = createChips(key, framing.size);
  // Overlapping frames add their powers.
  const amplitude = settings.strength * level * Math.sqrt(framing.hop / framing.size);
  return {
    framing,
    addMark(_frame, start, marks) {
      const index = start / framing.hop;
      if (index >= framesFor(message.length, settings)) return;
      const [chips, signed] = [nextChips(), bits[index % bits.length] ? -amplitude : amplitude];
      for (const mark of marks) for (let n = 0; n < chips.length; n++) mark[n] += signed * chips[n];
    },
  };
}
