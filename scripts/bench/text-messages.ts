import { validateKey } from '../../src/core/keys/key';
import { createRandom, type Random } from '../../src/core/random/uniform';
import { applyEdits, embedMessage, readMessages } from '../../src/messages/text';
import { median, percent, printTable, times } from './figures';

const DOCUMENTS = 300;
const PARAGRAPHS = 20;
const MESSAGE_BYTES = [6, 22, 100, 255];
const KEY = validateKey({ filigree: 1, scheme: 'filigree-1', params: { secret: '5'.repeat(32) } }, 'The bench key');

type Damage = (paragraphs: readonly string[], random: Random) => string;

const below = (limit: number, random: Random): number => Math.floor(random() * limit);

const inARow =
  (count: number): Damage =>
  (paragraphs, random) =>
    paragraphs
      .toSpliced(0, below(paragraphs.length - count + 1, random))
      .slice(0, count)
      .join('\n\n');

const scattered =
  (count: number): Damage =>
  (paragraphs, random) => {
    const rest = [...paragraphs];
    return times(count, () => rest.splice(below(rest.length, random), 1)[0]).join('\n\n');
  };

const deleting =
  (pattern: RegExp, share: number): Damage =>
  (paragraphs, random) =>
    paragraphs.join('\n\n').replace(pattern, (found) => (random() < share ? '' : found));

const DAMAGES: Record<string, Damage> = {
  'One paragraph copied': inARow(1),
  'Two in a row': inARow(2),
  'Three in a row': inARow(3),
  'Five in a row': inARow(5),
  'Three from anywhere, in any order': scattered(3),
  '50% of words deleted': deleting(/\S+/g, 0.5),
  '80% of words deleted': deleting(/\S+/g, 0.8),
  '1% of characters deleted': deleting(/./g, 0.01),
  '5% of characters deleted': deleting(/./g, 0.05),
  'NFKC, upper case and rewrapped': (paragraphs) =>
    paragraphs.join(' ').normalize('NFKC').toUpperCase().replace(/ /g, '\n'),
  'Invisible characters stripped': deleting(/\p{DI}/gu, 1),
};

const mark = (text: string, message: string): string => applyEdits(text, embedMessage(text, message, KEY).insertions);

export function benchTextMessages(prose: readonly string[]): void {
  const random = createRandom('text messages');
  const covers = times(DOCUMENTS, () => {
    const first = below(prose.length - PARAGRAPHS, random);
    return prose.slice(first, first + PARAGRAPHS).join('\n\n');
  });
  let wrong = 0;
  const columns = MESSAGE_BYTES.map((bytes) => {
    const trials = covers.map((cover, index) => {
      const message = String(index).padStart(bytes, '-');
      const marked = mark(cover, message);
      const reads = Object.values(DAMAGES).map((damage) => {
        const found = readMessages(damage(marked.split('\n\n'), random), [KEY]);
        wrong += found.filter((each) => each.message !== message).length;
        return found.length > 0;
      });
      return { reads, growth: Buffer.byteLength(marked) / Buffer.byteLength(cover) };
    });
    const shares = Object.keys(DAMAGES).map((_, at) => percent(trials.map(({ reads }) => reads[at])));
    return [...shares, `${median(trials.map(({ growth }) => growth)).toFixed(1)}×`];
  });
  const rows = [...Object.keys(DAMAGES), 'File size, median'].map((name, at) => [
    name,
    ...columns.map((column) => column[at]),
  ]);
  printTable('Messages in text', ['Read after', ...MESSAGE_BYTES.map((bytes) => `${bytes} bytes`)], rows);
  const words = median(covers.flatMap((cover) => cover.split('\n\n').map((paragraph) => paragraph.split(' ').length)));
  console.log(`\nWrong messages: ${wrong}. The median paragraph has ${words} words.`);
}

/** In linear time, eight times the text takes eight times as long. */
export function benchTextMessageSpeed(prose: readonly string[]): void {
  const seconds = (work: () => unknown): number =>
    median(
      times(3, () => {
        const start = performance.now();
        work();
        return (performance.now() - start) / 1000;
      }),
    );
  const whole = prose.join('\n\n');
  const [small, large] = [0.5e6, 4e6].map((length) => {
    const cover = whole.repeat(Math.ceil(length / whole.length)).slice(0, length);
    const marked = mark(cover, 'This is your watermark');
    return [seconds(() => mark(cover, 'This is your watermark')), seconds(() => readMessages(marked, [KEY]))];
  });
  const rows = ['Embed', 'Read'].map((name, at) => [name, large[at].toFixed(2), (large[at] / small[at]).toFixed(1)]);
  printTable('Speed of messages in text', ['Step', 'Seconds for 4 MB', 'Times that for 0.5 MB'], rows);
}
