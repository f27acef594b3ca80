export function sum(values: ArrayLike<number>, from: number = 0, to: number = values.length): number {
  let total = 0;
  for (let index = from; index < to; index++) total += values[index];
  return total;
}

export function mean(values: ArrayLike<number>): number {
  return sum(values) / values.length;
}
