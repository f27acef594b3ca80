/** One bit to an element, high bit first. */
export function toBits(bytes: Uint8Array): Uint8Array {
  return Uint8Array.from({ length: 8 * bytes.length }, (_, n) => (bytes[n >> 3] >> (7 - (n & 7))) & 1);
}

export function fromBits(bits: Uint8Array): Uint8Array {
  const bytes = new Uint8Array(bits.length / 8);
  for (let n = 0; n < bits.length; n++) bytes[n >> 3] |= bits[n] << (7 - (n & 7));
  return bytes;
}
