/** A run of samples for each channel, with full scale at 1. */
export type Block = readonly Float32Array[];

export function mixDown(block: Block): Float32Array {
  if (block.length === 1) return block[0];
  const mono = new Float32Array(block[0].length);
  for (const samples of block) addScaled(mono, samples, 1 / block.length);
  return mono;
}

function addScaled(total: Float32Array, samples: Float32Array, scale: number): void {
  for (let n = 0; n < total.length; n++) total[n] += scale * samples[n];
}

// These two go a channel at a time, which is faster than the WAV library's way.
export function interleave(block: Block): Float32Array {
  const joined = new Float32Array(block.length * block[0].length);
  block.forEach((samples, channel, { length: channels }) => {
    for (let n = 0, at = channel; n < samples.length; n++, at += channels) joined[at] = samples[n];
  });
  return joined;
}

export function deinterleave(joined: Float32Array, channels: number): Block {
  return Array.from({ length: channels }, (_, channel) => {
    const samples = new Float32Array(joined.length / channels);
    for (let n = 0, at = channel; n < samples.length; n++, at += channels) samples[n] = joined[at];
    return samples;
  });
}

export function energyOf(
  samples: Float32Array | Float64Array,
  start: number = 0,
  end: number = samples.length,
): number {
  let total = 0;
  for (let n = start; n < end; n++) total += samples[n] * samples[n];
  return total;
}
