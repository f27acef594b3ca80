// 64-bit integers as PyTorch's tensors hold them.

export function wrap64(value: bigint): bigint {
  return BigInt.asIntN(64, value);
}

export function lowWord(value: bigint): number {
  return Number(BigInt.asUintN(32, value));
}

export function highWord(value: bigint): number {
  return lowWord(value >> 32n);
}

/** Never negative, as in Python. */
export function modulo(value: bigint, divisor: bigint): bigint {
  const remainder = value % divisor;
  return remainder < 0n ? remainder + divisor : remainder;
}

export function least(values: readonly bigint[]): bigint {
  return values.reduce((a, b) => (b < a ? b : a));
}
