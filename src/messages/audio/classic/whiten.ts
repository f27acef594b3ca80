const ORDER = 8;

/**
 * Returns a function that divides a frame's spectrum by its own envelope, by linear prediction. White chips then show
 * where the recording is weak. Plain correlation would misread about one bit in twenty at the default settings.
 */
export function createWhitener(size: number): (samples: Float32Array) => Float64Array {
  const taper = Float64Array.from({ length: size }, (_, n) => Math.sin((Math.PI * (n + 0.5)) / size));
  const [tapered, forwards, whitened] = [0, 1, 2].map(() => new Float64Array(size + ORDER));
  return (samples) => {
    for (let n = 0; n < size; n++) tapered[n] = samples[n] * taper[n];
    const { filter, error } = predictor(tapered);
    if (!(error > 0)) return whitened.fill(0);
    // Filtering forwards and then backwards divides by the envelope's power, and shifts nothing.
    whitened.set(samples);
    applyTaps(whitened, filter.toReversed(), forwards.subarray(ORDER, size));
    applyTaps(
      forwards,
      filter.map((tap) => tap / error),
      whitened.subarray(0, size),
    );
    return whitened;
  };
}

/** Written out for the nine taps, which is several times faster than a loop over them. */
function applyTaps(input: Float64Array, [a, b, c, d, e, f, g, h, i]: readonly number[], output: Float64Array): void {
  for (let n = 0; n < output.length; n++) {
    const early = a * input[n] + b * input[n + 1] + c * input[n + 2] + d * input[n + 3];
    output[n] = early + e * input[n + 4] + f * input[n + 5] + g * input[n + 6] + h * input[n + 7] + i * input[n + 8];
  }
}

/** The Levinson-Durbin recursion. */
function predictor(samples: Float64Array): { filter: number[]; error: number } {
  const correlations = Array.from({ length: ORDER + 1 }, (_, lag) => {
    let total = 0;
    for (let n = lag; n < samples.length; n++) total += samples[n] * samples[n - lag];
    return total;
  });
  let [filter, error] = [[1], correlations[0]];
  for (let order = 1; order <= ORDER; order++) {
    const reflection = -filter.reduce((total, tap, lag) => total + tap * correlations[order - lag], 0) / error;
    filter = [...filter, 0].map((tap, lag, taps) => tap + reflection * taps[order - lag]);
    error *= 1 - reflection * reflection;
  }
  return { filter, error };
}
