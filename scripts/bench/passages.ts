import { detect } from '../../src/core/detection/detect';
import { createRandom } from '../../src/core/random/uniform';
import { mean, sum } from '../../src/core/stats/sum';
import { plant, replaceWords, vocabularyOf } from './edits';
import { median, percent, printTable, times } from './figures';
import { takeWords } from './human-text';
import { essays, type MarkedText, seededKey, snippets, SNIPPETS_PER_KEY } from './marked-text';

export async function benchStrength(): Promise<void> {
  const texts = await essays();
  const own = texts.map(({ text, key }) => detect(text, [key]));
  const other = texts.map(({ text }, index) => detect(text, [seededKey(`other ${index}`)]));
  printTable(
    `${texts.length} essays of 120 tokens, by themselves`,
    ['Key', 'Median log10 p', 'Marked'],
    Object.entries({ 'Its own': own, Another: other }).map(([name, reports]) => [
      name,
      median(reports.map(({ keys }) => keys[0].log10P)).toFixed(1),
      percent(reports.map(({ verdict }) => verdict === 'marked')),
    ]),
  );
}

const PLACINGS = 3;

export async function benchPassages(prose: readonly string[]): Promise<void> {
  const texts = await essays();
  const vocabulary = vocabularyOf(prose);
  const cases = [0, 0.1, 0.3].flatMap((replaced) => [false, true].map((midParagraph) => ({ replaced, midParagraph })));
  const rows = cases.map(({ replaced, midParagraph }) => {
    const random = createRandom(`passages ${replaced} ${midParagraph}`);
    const trials = times(PLACINGS * texts.length, (index) => {
      const { text, key } = texts[index % texts.length];
      const human = takeWords(prose, Math.floor(random() * prose.length), 10_000);
      const { document, start, end } = plant(
        replaceWords(text.trim(), replaced, vocabulary, random),
        human,
        midParagraph,
        random,
      );
      const { passages } = detect(document, [key]);
      const lit = sum(passages.map((passage) => passage.end - passage.start));
      const shared = sum(
        passages.map((passage) => Math.max(0, Math.min(end, passage.end) - Math.max(start, passage.start))),
      );
      return { found: shared > 0, overlap: shared / (lit + end - start - shared), precision: shared / lit };
    });
    const found = trials.filter((trial) => trial.found);
    return [
      midParagraph ? 'Mid-paragraph' : 'Between paragraphs',
      `${100 * replaced}%`,
      percent(trials.map((trial) => trial.found)),
      mean(found.map(({ overlap }) => overlap)).toFixed(3),
      mean(trials.map(({ overlap }) => overlap)).toFixed(3),
      mean(found.map(({ precision }) => precision)).toFixed(3),
    ];
  });
  printTable(
    `One essay in 10,000 human words (${texts.length} essays, ${PLACINGS} placings each)`,
    ['Placed', 'Words replaced', 'Found', 'IoU when found', 'IoU over all', 'Share of highlight that is marked'],
    rows,
  );
}

/** Documents in which each completion stands after the 30 words that it continues, with human text between. */
export async function scatteredDocuments(
  prose: readonly string[],
  completions: number,
  words: number,
): Promise<MarkedText[]> {
  const all = await snippets();
  const random = createRandom(`scattered ${completions} ${words}`);
  return times((10 * all.length) / SNIPPETS_PER_KEY, (trial) => {
    const first = (trial * SNIPPETS_PER_KEY) % all.length;
    const chosen = all.slice(first, first + SNIPPETS_PER_KEY).map((snippet) => ({ ...snippet, order: random() }));
    const filler = takeWords(prose, Math.floor(random() * prose.length), words)
      .join('\n\n')
      .split(' ');
    const between = Math.max(0, Math.round(words / completions) - 40);
    const parts = chosen
      .sort((a, b) => a.order - b.order)
      .slice(0, completions)
      .map(
        ({ before, text }, index) =>
          `${before}${text} ${filler.slice(index * between, (index + 1) * between).join(' ')}`,
      );
    return { key: chosen[0].key, text: parts.join('\n\n') };
  });
}

export async function benchScattered(prose: readonly string[]): Promise<void> {
  const rows: (string | number)[][] = [];
  for (const [completions, words] of [
    [10, 500],
    [20, 1000],
    [20, 3000],
    [40, 2000],
    [40, 5000],
    [40, 10_000],
  ]) {
    const reports = (await scatteredDocuments(prose, completions, words)).map(({ text, key }) => detect(text, [key]));
    const marked = reports.map(({ verdict }) => verdict === 'marked');
    rows.push([
      completions,
      words,
      percent(marked, 0),
      percent(
        reports.map(({ passages }) => passages.length > 0),
        0,
      ),
    ]);
  }
  printTable(
    'Completions of 12 tokens scattered through a file (100 files a row)',
    ['Completions', 'Words', 'Marked', 'With a passage'],
    rows,
  );
}
