import { detect } from '../../src/core/detection/detect';
import type { Span } from '../../src/core/detection/report';
import { createRandom, pick } from '../../src/core/random/uniform';
import { mean, sum } from '../../src/core/stats/sum';
import { percent, printTable, times } from './figures';
import { essays, type MarkedText } from './marked-text';

const TRIES = 240;
/** A word or two at an edge makes no difference to a reader. */
const WHOLLY = 0.95;

/** A marked text with a person's text in it or next to it. */
export interface Interleaved {
  readonly document: string;
  readonly human: Span;
}

/** At the end of a sentence, as near to the middle as there is one. */
export function putInside(marked: string, human: string, gap: string): Interleaved {
  const distance = ({ index }: RegExpExecArray): number => Math.abs(index - marked.length / 2);
  const ends = [...marked.matchAll(/(?<=\p{L}[.!?])\s+/gu)];
  const cut = (ends.length > 0 ? ends : [...marked.matchAll(/\s+/g)]).reduce((a, b) =>
    distance(b) < distance(a) ? b : a,
  );
  return between(marked.slice(0, cut.index) + gap, human, gap + marked.slice(cut.index + cut[0].length));
}

export function putBeside(marked: string, human: string, gap: string, isAfter: boolean): Interleaved {
  return isAfter ? between(marked + gap, human, '') : between('', human, gap + marked);
}

function between(before: string, human: string, after: string): Interleaved {
  return { document: before + human + after, human: { start: before.length, end: before.length + human.length } };
}

export function charactersWithin(spans: readonly Span[], within: Span): number {
  return sum(spans.map(({ start, end }) => Math.max(0, Math.min(end, within.end) - Math.max(start, within.start))));
}

export async function benchInterleaved(prose: readonly string[], texts?: readonly MarkedText[]): Promise<void> {
  const marked = texts ?? (await essays());
  const ofLength = (all: readonly string[], least: number, most: number): string[] =>
    all.filter((each) => each.split(' ').length >= least && each.split(' ').length <= most);
  const sentences = prose.flatMap((paragraph) => paragraph.split(/(?<=[a-z]{3}[.?!]) (?=[A-Z])/));
  const kinds = [
    { name: 'Paragraph of 40 to 100 words', pool: ofLength(prose, 40, 100), gap: '\n\n' },
    { name: 'Paragraph of 20 to 39 words', pool: ofLength(prose, 20, 39), gap: '\n\n' },
    {
      name: 'Sentence of 12 to 39 words',
      pool: ofLength(sentences, 12, 39).filter((each) => /[.?!]$/.test(each)),
      gap: ' ',
    },
  ];
  const rows = kinds.flatMap(({ name, pool, gap }) =>
    ['Inside', 'Beside'].map((place) => {
      const random = createRandom(`interleaved ${name} ${place}`);
      const trials = times(TRIES, (index) => {
        const { text, key } = marked[index % marked.length];
        const { document, human } =
          place === 'Inside'
            ? putInside(text.trim(), pick(pool, random), gap)
            : putBeside(text.trim(), pick(pool, random), gap, random() < 0.5);
        const { passages } = detect(document, [key]);
        const length = human.end - human.start;
        const lit = charactersWithin(passages, human);
        const solid = charactersWithin(
          passages.flatMap(({ cores }) => cores),
          human,
        );
        const allLit = charactersWithin(passages, { start: 0, end: document.length });
        return { lit: lit / length, solid: solid / length, marked: (allLit - lit) / (document.length - length) };
      });
      const share = (values: readonly number[]): string => `${(100 * mean(values)).toFixed(1)}%`;
      return [
        name,
        place,
        percent(trials.map(({ lit }) => lit > WHOLLY)),
        percent(trials.map(({ solid }) => solid > 0.5)),
        share(trials.map(({ lit }) => lit)),
        share(trials.map(({ solid }) => solid)),
        share(trials.map((trial) => trial.marked)),
      ];
    }),
  );
  printTable(
    `A person's text in or next to a marked essay (${TRIES} tries a row)`,
    ['Human text', 'It stands', 'Wholly lit', 'Over half in a core', 'Its characters lit', 'In a core', 'Essay lit'],
    rows,
  );
}
