import { detect } from '../../src/core/detection/detect';
import { createRandom } from '../../src/core/random/uniform';
import { mean } from '../../src/core/stats/sum';
import { percent, printTable, times } from './figures';
import { takeWords } from './human-text';
import { seededKey } from './marked-text';

const ALPHAS = [0.05, 0.01, 1e-3, 1e-4];

/** Each trial has its own stretch of text and its own keys. */
export function benchFalseAlarmsByLength(prose: readonly string[]): void {
  const trialsByLength = [
    [50, 40_000],
    [500, 20_000],
    [5000, 4000],
    [100_000, 600],
  ];
  const rows = trialsByLength.flatMap(([words, singleKeyTrials]) =>
    [1, 20].map((keyCount) => {
      const random = createRandom(`false alarms ${words} ${keyCount}`);
      const trials = keyCount === 1 ? singleKeyTrials : singleKeyTrials / 2 ** (words < 5000 ? 3 : 1);
      const log10Ps = times(trials, (trial) => {
        const text = takeWords(prose, Math.floor(random() * prose.length), words)
          .join('\n\n')
          .split(' ', words)
          .join(' ');
        return detect(
          text,
          times(keyCount, (key) => seededKey(`${words} ${keyCount} ${trial} ${key}`)),
        ).log10P;
      });
      const rates = ALPHAS.map((alpha) =>
        percent(
          log10Ps.map((log10P) => log10P <= Math.log10(alpha)),
          3,
        ),
      );
      return [words.toLocaleString('en'), keyCount, trials.toLocaleString('en'), ...rates];
    }),
  );
  printTable(
    'Human text called marked',
    ['Words', 'Keys', 'Trials', ...ALPHAS.map((alpha) => `alpha ${100 * alpha}%`)],
    rows,
  );
}

const KEYS = 100;

/** A user has one key for all documents, and phrases that they share push that key's rate up or down. */
export function benchFalseAlarmsByKey(corpora: Readonly<Record<string, readonly string[]>>): void {
  const rows = Object.entries(corpora).map(([name, texts]) => {
    const rates = times(KEYS, (index) => {
      const key = seededKey(`fixed ${index}`);
      const reports = texts.map((text) => detect(text, [key], { alpha: 0.01 }));
      return {
        verdict: mean(reports.map(({ verdict }) => Number(verdict === 'marked'))),
        wholeText: mean(reports.map(({ keys }) => Number(keys[0].log10P <= -2))),
      };
    });
    const verdicts = rates.map(({ verdict }) => verdict);
    const figures = [mean(verdicts), Math.max(...verdicts), mean(rates.map(({ wholeText }) => wholeText))];
    return [name, texts.length, ...figures.map((rate) => `${(100 * rate).toFixed(2)}%`)];
  });
  printTable(
    `Human text called marked at alpha 1%, under each of ${KEYS} fixed keys`,
    ['Corpus', 'Texts', 'Mean', 'Worst key', 'Whole-text test alone, mean'],
    rows,
  );
}
