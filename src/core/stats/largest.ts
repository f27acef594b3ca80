/** The indices of the `count` largest values, largest first. Ties go to the lower index. */
export function largest(values: ArrayLike<number>, count: number): number[] {
  const descending = (a: number, b: number): number => values[b] - values[a] || a - b;
  let kept: number[] = [];
  let floor = -Infinity;
  for (let index = nextAbove(values, 0, floor); index < values.length; index = nextAbove(values, index + 1, floor)) {
    kept.push(index);
    if (kept.length === 2 * count) {
      kept = kept.sort(descending).slice(0, count);
      floor = values[kept[count - 1]];
    }
  }
  return kept.sort(descending).slice(0, count);
}

/** Also skips -Infinity and NaN, which stand for tokens that must never be chosen. */
function nextAbove(values: ArrayLike<number>, from: number, floor: number): number {
  const { length } = values;
  let index = from;
  while (index < length && !(values[index] > floor)) index++;
  return index;
}
