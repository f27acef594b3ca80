import type { Block } from './samples';

export interface Framing {
  readonly size: number;
  readonly hop: number;
  /** Where the first frame starts: 0, or before the first sample. */
  readonly first: number;
}

/** Cuts a stream of blocks into frames. Outside the stream all samples are zero. The frame's arrays are reused. */
export class Framer {
  private readonly frame: Float32Array[];
  private start: number;
  private filled: number;

  constructor(
    private readonly framing: Framing,
    channels: number,
    private readonly visit: (frame: Block, start: number) => void,
  ) {
    this.frame = Array.from({ length: channels }, () => new Float32Array(framing.size));
    this.start = framing.first;
    this.filled = -framing.first;
  }

  push(block: Block): void {
    for (let used = 0; used < block[0].length;) {
      const count = Math.min(block[0].length - used, this.framing.size - this.filled);
      this.frame.forEach((samples, channel) => samples.set(block[channel].subarray(used, used + count), this.filled));
      used += count;
      this.filled += count;
      if (this.filled === this.framing.size) this.advance();
    }
  }

  /** Visits the frames that start before the end of the stream and reach past it. */
  finish(): void {
    while (this.filled > 0) {
      for (const samples of this.frame) samples.fill(0, this.filled);
      this.advance();
    }
  }

  private advance(): void {
    const { hop } = this.framing;
    this.visit(this.frame, this.start);
    for (const samples of this.frame) samples.copyWithin(0, hop);
    this.start += hop;
    this.filled -= hop;
  }
}
