/** All tokens this far below the likeliest hold too little to show in 32 bits, and their terms take most of the time. */
const NEGLIGIBLE = 24;

export function logSoftmax(logits: Float32Array): Float32Array {
  const total = logTotal(logits);
  return logits.map((logit) => logit - total);
}

/** What a logit exceeds its log-probability by. */
export function logTotal(logits: Float32Array, negligible: number = NEGLIGIBLE): number {
  let [peak, total] = [-Infinity, 0];
  for (let token = 0; token < logits.length; token++) if (logits[token] > peak) peak = logits[token];
  const floor = peak - negligible;
  for (let token = 0; token < logits.length; token++)
    if (logits[token] > floor) total += Math.exp(logits[token] - peak);
  return peak + Math.log(total);
}
