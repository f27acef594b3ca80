import { detect } from '../../src/core/detection/detect';
import { mean } from '../../src/core/stats/sum';
import { printTable, times } from './figures';
import { FORMS, keyOf } from './token-forms';

const KEYS = 20;

export function benchTokenFalseAlarms(corpora: Readonly<Record<string, readonly string[]>>): void {
  const share = (value: number): string => `${(100 * value).toFixed(1)}%`;
  const rows = FORMS.map((form) => [
    form[0],
    ...Object.values(corpora).flatMap((texts) => {
      const rates = times(form[1] === 'tgi' ? 1 : KEYS, (seed) => {
        const key = keyOf(form, seed);
        const reports = texts.map((text) => detect(text, [key], { alpha: 0.01 }));
        return {
          ours: mean(reports.map(({ verdict }) => Number(verdict === 'marked'))),
          theirs: mean(reports.map(({ keys: [{ native }] }) => Number(Number(native.p_value) <= 0.01))),
          hasP: 'p_value' in reports[0].keys[0].native,
        };
      });
      const ours = rates.map((rate) => rate.ours);
      return [
        `${share(mean(ours))} (${share(Math.max(...ours))})`,
        rates[0].hasP ? share(mean(rates.map(({ theirs }) => theirs))) : '',
      ];
    }),
  ]);
  const headings = Object.keys(corpora).flatMap((name) => [`${name}: mean (worst key)`, 'Its own p-value']);
  printTable(`Human text called marked at 1%, under ${KEYS} keys`, ['Scheme', ...headings], rows);
}
