/** A copy of `values` with `part` in place of those from `from` up to `to`, and `shift` added to all that follow. */
export function spliced(values: Int32Array, from: number, to: number, part: Int32Array, shift: number): Int32Array {
  const tail = from + part.length;
  const result = new Int32Array(tail + values.length - to);
  result.set(values.subarray(0, from));
  result.set(part, from);
  result.set(values.subarray(to), tail);
  if (shift !== 0) for (let at = tail; at < result.length; at++) result[at] += shift;
  return result;
}
