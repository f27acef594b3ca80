import type { MarkedBlock } from './containers/write-wav';
import { Framer } from './framer';
import type { Marker } from './method';
import type { Block } from './samples';

/** Adds up the marker's overlapping frames. As many samples come out as went in. */
export async function* applyMarker(
  blocks: AsyncIterable<Block>,
  channels: number,
  marker: Marker,
): AsyncGenerator<MarkedBlock> {
  const { size, hop } = marker.framing;
  const marks = Array.from({ length: channels }, () => new Float64Array(size));
  let [original, marked]: Float32Array[][] = [[], []];
  let [received, ready] = [0, 0];

  const framer = new Framer(marker.framing, channels, (frame, start) => {
    marker.addMark(frame, start, marks);
    // No later frame reaches the first hop of this one.
    const [from, to] = [Math.max(0, -start), Math.min(hop, received - start)];
    marks.forEach((mark, channel) => {
      const [samples, copy, sum] = [frame[channel], original[channel], marked[channel]];
      for (let n = from, at = ready; n < to; n++, at++) {
        copy[at] = samples[n];
        sum[at] = samples[n] + mark[n];
      }
      mark.copyWithin(0, hop).fill(0, size - hop);
    });
    ready += Math.max(0, to - from);
  });

  const collect = (count: number, feed: () => void): MarkedBlock => {
    [original, marked] = [0, 1].map(() => marks.map(() => new Float32Array(count + size)));
    received += count;
    ready = 0;
    feed();
    const trim = (block: Block): Block => block.map((samples) => samples.subarray(0, ready));
    return { original: trim(original), marked: trim(marked) };
  };

  for await (const block of blocks) yield collect(block[0].length, () => framer.push(block));
  yield collect(0, () => framer.finish());
}
