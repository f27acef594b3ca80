// Reed-Solomon (1960) as an erasure code: shards are values of polynomials over GF(256), so any `k` give the rest.
export interface Shard {
  /** From 0 to 255. */
  readonly index: number;
  readonly bytes: Uint8Array;
}

const POWERS = new Uint8Array(255);
const LOGS = new Uint8Array(256);
for (let log = 0, value = 1; log < 255; log++, value = (value << 1) ^ (value & 0x80 ? 0x11d : 0)) {
  POWERS[log] = value;
  LOGS[value] = log;
}

/** Lagrange's interpolation through shards with different indexes. Returns the bytes of the shard at any index. */
export function interpolate(known: readonly Shard[]): (index: number) => Uint8Array {
  const logOfDistances = (index: number): number =>
    known.reduce((sum, other) => (other.index === index ? sum : sum + LOGS[other.index ^ index]), 0) % 255;
  const divisors = known.map(({ index }) => logOfDistances(index));
  return (index) => {
    const given = known.find((shard) => shard.index === index);
    if (given) return given.bytes;
    const product = logOfDistances(index);
    const result = new Uint8Array(known[0].bytes.length);
    known.forEach((shard, at) => {
      const weight = product - LOGS[shard.index ^ index] - divisors[at] + 2 * 255;
      shard.bytes.forEach((byte, column) => {
        if (byte !== 0) result[column] ^= POWERS[(weight + LOGS[byte]) % 255];
      });
    });
    return result;
  };
}
