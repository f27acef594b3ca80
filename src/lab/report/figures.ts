// How the lab's figures are put in words, for the page and the terminal alike.
import type { Estimate } from '../metrics/intervals';
import type { QualityMetric } from '../plan';
import type { Cell } from '../results';

export type Format = (value: number) => string;

export const asPercent: Format = (share) => `${Number((100 * share).toFixed(share > 0 && share < 0.1 ? 1 : 0))}%`;
export const asSize: Format = (size) => (Number.isFinite(size) ? String(Math.round(size)) : '∞');
export const asDecimal: Format = (value) => value.toFixed(2);

export const NOT_MEASURED = '–';

export function formatValue(estimate: Estimate | undefined, format: Format): string {
  return estimate ? format(estimate.value) : NOT_MEASURED;
}

export function formatInterval({ low, high }: Estimate, format: Format): string {
  return `${format(low).replace('%', '')}–${format(high)}`;
}

export function describeCell({ task, temperature }: Cell): string {
  return `${task}, temperature ${temperature}`;
}

export const QUALITY_WORDS: Readonly<Record<QualityMetric, string>> = {
  llm: "a model judge's grade",
  llm_cot: "a model judge's reasoned grade",
  ppl: 'one over the perplexity',
  repetition: 'the share of word sequences that are not repeats',
};
