/** Indices from `from` up to but not including `to`. */
export interface Range {
  readonly from: number;
  readonly to: number;
}

/** A range with the natural log of its corrected p-value. */
export interface TestedRange extends Range {
  readonly logP: number;
}

export function overlaps(a: Range, b: Range): boolean {
  return a.from < b.to && b.from < a.to;
}

export function widen({ from, to }: Range, margin: number, bounds: Range): Range {
  return { from: Math.max(bounds.from, from - margin), to: Math.min(bounds.to, to + margin) };
}

/** From the first to the last of the sorted `pieces` that overlap `range`, or `range` itself if none does. */
export function hullOver(range: Range, pieces: readonly Range[]): Range {
  const inside = pieces.filter((piece) => overlaps(piece, range));
  return inside.length > 0 ? { from: inside[0].from, to: inside[inside.length - 1].to } : range;
}

/** For each of `bounds`, the parts of `ranges` that lie in it. Both are in order, and neither overlaps itself. */
export function partsWithin(bounds: readonly Range[], ranges: readonly Range[]): Range[][] {
  let next = 0;
  return bounds.map((bound) => {
    while (next < ranges.length && ranges[next].to <= bound.from) next++;
    const parts: Range[] = [];
    for (let at = next; at < ranges.length && ranges[at].from < bound.to; at++) parts.push(widen(ranges[at], 0, bound));
    return parts;
  });
}

/** Sorts ranges and joins those that touch, keeping the stronger p-value. */
export function joinTouching(ranges: readonly TestedRange[]): TestedRange[] {
  const joined: TestedRange[] = [];
  for (const range of ranges.toSorted((a, b) => a.from - b.from)) {
    const last = joined.at(-1);
    if (last && range.from <= last.to) {
      const logP = Math.min(last.logP, range.logP);
      joined[joined.length - 1] = { from: last.from, to: Math.max(last.to, range.to), logP };
    } else {
      joined.push(range);
    }
  }
  return joined;
}
