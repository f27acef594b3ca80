import { mean } from '../../src/core/stats/sum';

export function quantile(values: readonly number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(share * values.length))];
}

export function median(values: readonly number[]): number {
  return quantile(values, 0.5);
}

export function percent(outcomes: readonly boolean[], digits: number = 1): string {
  return `${(100 * mean(outcomes.map(Number))).toFixed(digits)}%`;
}

export function times<T>(count: number, make: (index: number) => T): T[] {
  return Array.from({ length: count }, (_, index) => make(index));
}

export function printTable(
  title: string,
  headings: readonly string[],
  rows: readonly (readonly (string | number)[])[],
): void {
  const line = (cells: readonly (string | number)[]): string => `| ${cells.join(' | ')} |`;
  console.log([`\n### ${title}\n`, line(headings), `|${'---|'.repeat(headings.length)}`, ...rows.map(line)].join('\n'));
}
