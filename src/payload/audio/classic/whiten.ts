const ORDER = 8;

/**
 * Returns a function that divides a frame's spectrum by its own envelope, by linear prediction. White chips then show
 * where the recording is weak. Plain correlation would misread about one bit in twenty at the default settings.
 */
export function createWhitener(size: number): (samples: Float32Array) => Float64Array {
  const taper = Float64Array.from({ length: size }, (_, n) => Math.sin((Math.PI * (n + 0.5)) / size));
  const [tapered, whitened] = [new Float64Array(size), new Float64Array(size)];
  return (samples) => {
    for (let n = 0; n < size; n++) tapered[n] = samples[n] * taper[n];
    const { filter, error } = predictor(tapered);
    whitened.fill(0);
    if (!(error > 0)) return whitened;
    for (let n = ORDER; n < size; n++) {
      let residual = 0;
      for (let lag = 0; lag <= ORDER; lag++) residual += filter[lag] * samples[n - lag];
      residual /= error;
      for (let lag = 0; lag <= ORDER; lag++) whitened[n - lag] += filter[lag] * residual;
    }
    return whitened;
  };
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
