const HALVINGS = 64;

/** The lowest value above `low` where `holds`, which must go from false to true once. Failing that, `high`. */
export function lowestWhere(holds: (value: number) => boolean, low: number, high: number): number {
  for (let step = 0; step < HALVINGS; step++) {
    const middle = (low + high) / 2;
    if (middle === low || middle === high) break;
    if (holds(middle)) high = middle;
    else low = middle;
  }
  return high;
}
