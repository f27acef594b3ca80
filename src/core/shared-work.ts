// Work in parts, on shared memory. The thread that needs it takes parts too, so it never waits for a helper to start.

/** A part writes only its own results, and may be done again if it fails. */
export interface Work<Input> {
  readonly name: string;
  doPart(input: Input, part: number): void;
}

/** What a helper is sent. */
export interface Offer<Input = unknown> {
  readonly name: string;
  readonly input: Input;
  /** One for each part. */
  readonly states: Int32Array;
}

const [FREE, TAKEN, DONE] = [0, 1, 2];

let sendToHelpers: ((offer: Offer) => void) | undefined;

/** The core starts no thread. Whoever has some to spare says here how to reach them. */
export function setHelpers(send: typeof sendToHelpers): void {
  sendToHelpers = send;
}

/** Returns when every part is done. */
export function shareOut<Input>(work: Work<Input>, input: Input, parts: number): void {
  const offer = { name: work.name, input, states: new Int32Array(new SharedArrayBuffer(4 * parts)) };
  sendToHelpers?.(offer);
  for (let part = 0; part < parts; part++) {
    for (let state; (state = Atomics.load(offer.states, part)) !== DONE;) {
      takeParts(work, offer);
      if (state === TAKEN) Atomics.wait(offer.states, part, TAKEN);
    }
  }
}

/** Does each part that no thread has taken. One that fails is set free for another. */
export function takeParts<Input>(work: Work<Input>, { input, states }: Offer<Input>): void {
  for (let part = 0; part < states.length; part++) {
    if (Atomics.compareExchange(states, part, FREE, TAKEN) !== FREE) continue;
    let state = FREE;
    try {
      work.doPart(input, part);
      state = DONE;
    } finally {
      Atomics.store(states, part, state);
      Atomics.notify(states, part);
    }
  }
}
