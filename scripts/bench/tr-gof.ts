import { examine } from '../../src/core/detection/detect';
import { trGofLogP } from '../../src/core/detection/whole-text-tests';
import { createRandom } from '../../src/core/random/uniform';
import { Subject } from '../../src/core/schemes/scheme';
import { plant, replaceWords, vocabularyOf } from './edits';
import { percent, printTable, quantile, times } from './figures';
import { takeWords } from './human-text';
import { essays, type MarkedText, seededKey } from './marked-text';
import { scatteredDocuments } from './passages';

const FALSE_ALARM_RATE = 0.001;
const NULL_TRIALS = 30_000;

/** Each test's threshold is set on the same documents under wrong keys, so all three raise false alarms equally often. */
export async function benchTrGof(prose: readonly string[]): Promise<void> {
  const texts = await essays();
  const vocabulary = vocabularyOf(prose);
  const random = createRandom('tr-gof');
  const edited = (share: number, humanWords: number): MarkedText[] =>
    times(5, () => texts)
      .flat()
      .map(({ text, key }) => {
        const passage = replaceWords(text, share, vocabulary, random);
        const human = takeWords(prose, Math.floor(random() * prose.length), humanWords);
        return { key, text: humanWords === 0 ? passage : plant(passage, human, true, random).document };
      });
  const cases = {
    'Essay, 10% replaced': edited(0.1, 0),
    'Essay, 30% replaced': edited(0.3, 0),
    'Essay, 50% replaced': edited(0.5, 0),
    'Essay, 30% replaced, in 500 human words': edited(0.3, 500),
    '5 completions in 1,000 words': await scatteredDocuments(prose, 5, 1000),
  };
  const rows = Object.entries(cases).map(([name, documents]) => {
    const subjects = documents.map(({ text }) => new Subject(text));
    const marked = documents.map(({ key }, index) => logPs(subjects[index], key));
    const unmarked = times(NULL_TRIALS, (trial) =>
      logPs(subjects[trial % subjects.length], seededKey(`null ${trial}`)),
    );
    const power = (test: number): string => {
      const threshold = quantile(
        unmarked.map((each) => each[test]),
        FALSE_ALARM_RATE,
      );
      return percent(marked.map((each) => each[test] < threshold));
    };
    return [name, ...times(3, power)];
  });
  printTable('Found, at a measured false-alarm rate of 0.1%', ['Text', 'Default', 'Tr-GoF', 'Both joined'], rows);
}

function logPs(subject: Subject, key: MarkedText['key']): number[] {
  const { report, strongestEvidence } = examine(subject, [key], {});
  const pair = [report.log10P * Math.LN10, trGofLogP(strongestEvidence())];
  return [...pair, Math.min(...pair)];
}
