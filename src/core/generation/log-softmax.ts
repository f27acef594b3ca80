export function logSoftmax(logits: Float32Array): Float32Array {
  let [peak, total] = [-Infinity, 0];
  for (let token = 0; token < logits.length; token++) peak = Math.max(peak, logits[token]);
  for (let token = 0; token < logits.length; token++) total += Math.exp(logits[token] - peak);
  const logTotal = peak + Math.log(total);
  return logits.map((logit) => logit - logTotal);
}
