import type { Key } from '../../../core/keys/key';
import type { Sealer } from '../../seal';
import { fromBits, toBits } from '../bits';
import { Framer } from '../framer';
import { type Decoded, errorRate, MAX_MESSAGE_BYTES, type Reader } from '../method';
import { classicSealer, type ClassicSettings, createChips, framesFor, framingOf } from './format';
import { createWhitener } from './whiten';

interface Track {
  readonly sealer: Sealer;
  readonly nextChips: () => Int8Array;
  /** Each frame's correlation with its chips. */
  readonly scores: Float64Array;
}

export class ClassicReader implements Reader {
  private readonly tracks: Track[];
  private readonly framer: Framer;
  private frames = 0;

  constructor(
    keys: readonly Key[],
    private readonly settings: ClassicSettings,
  ) {
    const mostFrames = framesFor(MAX_MESSAGE_BYTES, settings);
    const whiten = createWhitener(settings.frameLength);
    this.tracks = keys.map((key) => ({
      sealer: classicSealer(key),
      nextChips: createChips(key, settings.frameLength),
      scores: new Float64Array(mostFrames),
    }));
    this.framer = new Framer(framingOf(settings), 1, ([samples]) => {
      if (this.frames === mostFrames) return;
      const whitened = whiten(samples);
      for (const { nextChips, scores } of this.tracks) scores[this.frames] = correlate(whitened, nextChips());
      this.frames++;
    });
  }

  push(samples: Float32Array): void {
    this.framer.push([samples]);
  }

  /** The length is not stored: each is tried, and the tag tells the right one. */
  finish(): (Decoded | undefined)[] {
    return this.tracks.map(({ sealer, scores }) => {
      for (let bytes = 1; bytes <= MAX_MESSAGE_BYTES && framesFor(bytes, this.settings) <= this.frames; bytes++) {
        const heard = scores.subarray(0, framesFor(bytes, this.settings));
        const bits = Uint8Array.from(this.combine(heard), (sum) => Number(sum < 0));
        const message = sealer.open(fromBits(bits));
        if (message) return { message, rawBitErrorRate: errorRate(heard, bits) };
      }
      return undefined;
    });
  }

  /** The share of a known message's bits that the first key reads wrongly, with the repetitions combined. */
  bitErrorRate(message: Uint8Array): number {
    const [{ sealer, scores }] = this.tracks;
    const heard = scores.subarray(0, framesFor(message.length, this.settings));
    return errorRate(this.combine(heard), toBits(sealer.seal(message)));
  }

  private combine(heard: Float64Array): Float64Array {
    const sums = new Float64Array(heard.length / this.settings.repetitions);
    for (let frame = 0; frame < heard.length; frame++) sums[frame % sums.length] += heard[frame];
    return sums;
  }
}

function correlate(samples: Float64Array, chips: Int8Array): number {
  let total = 0;
  for (let n = 0; n < chips.length; n++) total += samples[n] * chips[n];
  return total;
}
