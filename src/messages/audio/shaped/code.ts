// The format is frozen. A convolutional code of rate 1/3 and constraint length 9, ended with zeros.
import { fromBits, toBits } from '../bits';

const GENERATORS = [0o557, 0o663, 0o711];
const MEMORY = 8;
const STATES = 1 << MEMORY;

/** The three coded bits for each content of the register, whose lowest bit is the newest. */
const OUTPUTS = Uint8Array.from({ length: 2 * STATES }, (_, register) =>
  GENERATORS.reduce((bits, generator, n) => bits | (parity(register & generator) << n), 0),
);

export function codedLength(bytes: number): number {
  return GENERATORS.length * (8 * bytes + MEMORY);
}

export function encode(bytes: Uint8Array): Uint8Array {
  let register = 0;
  return Uint8Array.from(
    [...toBits(bytes), ...new Uint8Array(MEMORY)].flatMap((bit) => {
      register = ((register << 1) | bit) % (2 * STATES);
      return GENERATORS.map((_, n) => (OUTPUTS[register] >> n) & 1);
    }),
  );
}

/** The likeliest bytes, by Viterbi's algorithm. `soft` is positive for a 0, and larger where it is surer. */
export function decode(soft: Float64Array): Uint8Array {
  const steps = soft.length / GENERATORS.length;
  const droppedBits = new Uint8Array(steps * STATES);
  const gains = new Float64Array(1 << GENERATORS.length);
  let [scores, next] = [new Float64Array(STATES).fill(-Infinity, 1), new Float64Array(STATES)];
  for (let step = 0; step < steps; step++) {
    const heard = soft.subarray(GENERATORS.length * step, GENERATORS.length * (step + 1));
    for (let bits = 0; bits < gains.length; bits++) {
      gains[bits] = heard.reduce((gain, value, n) => gain + ((bits >> n) & 1 ? -value : value), 0);
    }
    for (let state = 0; state < STATES; state++) {
      const afterZero = scores[state >> 1] + gains[OUTPUTS[state]];
      const afterOne = scores[(state + STATES) >> 1] + gains[OUTPUTS[state + STATES]];
      next[state] = Math.max(afterZero, afterOne);
      droppedBits[step * STATES + state] = Number(afterOne > afterZero);
    }
    [scores, next] = [next, scores];
  }
  const bits = new Uint8Array(steps);
  for (let step = steps - 1, state = 0; step >= 0; step--) {
    bits[step] = state & 1;
    state = (state + STATES * droppedBits[step * STATES + state]) >> 1;
  }
  return fromBits(bits.subarray(0, steps - MEMORY));
}

function parity(value: number): number {
  return value === 0 ? 0 : (value & 1) ^ parity(value >> 1);
}
