import { describe, expect, test } from 'vitest';
import { detect } from '../../src/core/detection/detect';
import { sum } from '../../src/core/stats/sum';
import { range } from '../support/statistics';
import { ESSAYS, keyFor, unmarkedText } from '../support/texts';

describe('false alarms', () => {
  const templatedJson = JSON.stringify(
    range(300).map((id) => ({ id, name: `user ${id % 7}`, active: true, role: 'member of staff' })),
  );

  test.each([
    ['50 words', unmarkedText(50, 1), 1, 3000],
    ['3,000 words', unmarkedText(3000, 2), 1, 2000],
    ['templated JSON', templatedJson, 1, 2000],
    ['one sentence 500 times', `${unmarkedText(12, 3)} `.repeat(500), 1, 2000],
    ['500 words and twenty keys', unmarkedText(500, 4), 20, 500],
  ])('stay under alpha on %s', (_, text, keyCount, trials) => {
    const reports = range(trials).map((trial) =>
      detect(
        text,
        range(keyCount).map((n) => keyFor(`${trial} ${n}`)),
        { alpha: 0.05 },
      ),
    );
    expect(reports.filter(({ verdict }) => verdict === 'marked').length).toBeLessThanOrEqual(0.05 * trials);
    expect(reports.filter(({ verdict, passages }) => verdict !== 'marked' && passages.length > 0)).toEqual([]);

    // The whole-text test is exact, so it must also not be too cautious. The tolerance is 4 standard errors.
    const wholeText = reports.flatMap(({ keys }) => keys).map(({ log10P }) => Number(log10P < -1));
    expect(Math.abs(sum(wholeText) / wholeText.length - 0.1)).toBeLessThan(4 * Math.sqrt(0.09 / wholeText.length));
  });

  test('each further key weakens the p-value by as much', () => {
    const { text, key } = ESSAYS[0];
    expect(detect(text, [...range(9).map((n) => keyFor(n)), key]).log10P).toBeCloseTo(
      detect(text, [key]).log10P + 1,
      9,
    );
  });
});
