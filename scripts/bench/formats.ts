import { readFileSync } from 'node:fs';
import { examine } from '../../src/core/detection/detect';
import { Views } from '../../src/core/detection/views';
import { type LocatedReport, locateReport } from '../../src/core/export/located-report';
import { generate } from '../../src/core/generation/generate';
import type { ReadyKey } from '../../src/core/keys/variants';
import { Subject } from '../../src/core/schemes/scheme';
import { mean } from '../../src/core/stats/sum';
import { readDocument } from '../../src/formats/read';
import { median, percent, printTable, times } from './figures';
import { SAVED_AS, saveInFormats } from './format-tools';
import { cached } from './human-text';
import { benchEngine, essays, seededKey, TOPICS } from './marked-text';
import { keyOf, SYNTHID } from './token-forms';

interface Opened {
  readonly source: string;
  check(key: ReadyKey, alpha?: number): LocatedReport;
}

async function open(path: string): Promise<Opened> {
  const document = await readDocument(readFileSync(path), path);
  const views = new Views(new Subject(document.text), document.readable);
  return {
    source: document.text,
    check: (key, alpha) =>
      locateReport({ path }, document, { ...examine(views, [key], { alpha }).report, messages: [] }),
  };
}

const isMarked = ({ verdict }: LocatedReport): boolean => verdict === 'marked';
const wordsIn = (text: string): string[] => text.match(/\p{L}+/gu) ?? [];

/** Each essay stands between two human paragraphs. */
export async function benchFormats(prose: readonly string[]): Promise<void> {
  const written = await essays(24);
  const keys = written.map(({ key }) => key);
  const pathOf = saveInFormats(written.map(({ text }, at) => [prose[2 * at], text, prose[2 * at + 1]].join('\n\n')));
  const openAll = (ending: string): Promise<Opened[]> => Promise.all(keys.map((_, at) => open(pathOf(at, ending))));
  const plain = (await openAll('txt')).map((file, at) => file.check(keys[at]));
  const [wordKeys, tokenKeys] = [
    times(200, (seed) => seededKey(`other ${seed}`)),
    times(20, (seed) => keyOf(SYNTHID, seed)),
  ];

  const rows = [];
  for (const [title, ending] of Object.entries({ 'Plain text': 'txt', ...SAVED_AS })) {
    const files = await openAll(ending);
    const pairs = files
      .map((file, at) => ({ file, report: file.check(keys[at]), before: plain[at], essay: written[at].text }))
      .filter(({ before }) => isMarked(before));
    const kept = pairs.map(({ report, before }) => report.log10P / before.log10P);
    const placed = pairs.filter(({ file, report }) => landsOnItsWords(file.source, report, ending));
    const alarms = (others: readonly ReadyKey[]): string =>
      percent(
        files.flatMap((file) => others.map((key) => isMarked(file.check(key, 0.01)))),
        2,
      );
    rows.push([
      title,
      `${pairs.filter(({ report }) => isMarked(report)).length} of ${pairs.length}`,
      `${median(kept).toFixed(2)} (${Math.min(...kept).toFixed(2)})`,
      ending === 'attached.eml' ? 'not exact' : placed.length,
      mean(pairs.map(({ report, essay }) => overlapOf(report, essay))).toFixed(2),
      alarms(wordKeys),
      alarms(tokenKeys),
    ]);
  }
  const headings = [
    'Format',
    'Found',
    'Evidence kept, median (least)',
    'Highlight on its words',
    'Overlap with the essay',
    'False alarms, filigree-1',
    'SynthID',
  ];
  printTable('Essays in each format; false alarms at alpha 1%', headings, rows);
}

function quotedWords({ passages }: LocatedReport): string[] {
  return wordsIn(passages.map(({ quote }) => quote.text).join(' '));
}

/** Intersection over union, of pairs of neighbouring words. */
function overlapOf(report: LocatedReport, essay: string): number {
  const pairsIn = (words: string[]): Set<string> => new Set(words.slice(1).map((word, at) => `${words[at]} ${word}`));
  const [found, written] = [pairsIn(quotedWords(report)), pairsIn(wordsIn(essay))];
  return [...found].filter((pair) => written.has(pair)).length / new Set([...found, ...written]).size;
}

/** Whether the file's own characters, from the start of the highlight to its end, begin and end as the quote does. */
function landsOnItsWords(source: string, report: LocatedReport, ending: string): boolean {
  const [{ passages }, expected] = [report, quotedWords(report)];
  let [start, end] = [passages.at(0)?.start ?? 0, passages.at(-1)?.end ?? 0];
  if (ending === 'base64.eml') {
    const body = source.indexOf('\n\n');
    const bytes = Buffer.from(source.slice(body), 'base64');
    const offsetOf = (at: number, round: (x: number) => number): number =>
      bytes.toString('utf8', 0, round(0.75 * source.slice(body, at).replace(/\s/g, '').length)).length;
    [source, start, end] = [bytes.toString(), offsetOf(start, Math.ceil), offsetOf(end, Math.floor)];
  }
  const found = wordsIn(
    source
      .slice(start, end)
      .replaceAll('=\n', '')
      .replace(/=[\dA-F]{2}|&[\w#;]+;|\\u\w{4}(\\'..)?|\\n/g, ' '),
  );
  return found[0] === expected[0] && found.at(-1) === expected.at(-1);
}

export async function benchWrappedTokens(): Promise<void> {
  const keys = TOPICS.map((_, seed) => keyOf(SYNTHID, seed));
  const settings = { temperature: 0.7, topK: 50, maxTokens: 100, minTokens: 100 };
  const texts = await cached('synthid-essays', [TOPICS, settings], async () => {
    const written = [];
    for (const [seed, topic] of TOPICS.entries()) {
      const prompt = { kind: 'chat', messages: [{ role: 'user', content: `Write an essay about ${topic}.` }] } as const;
      written.push(
        (await generate(await benchEngine(), { key: keys[seed], prompt, settings: { ...settings, seed } })).text,
      );
    }
    return written;
  });
  const pathOf = saveInFormats(texts, true);
  const rows = [];
  for (const [title, ending] of Object.entries({
    'Plain text': 'txt',
    'PDF, full width': 'wide.pdf',
    'PDF, 5 cm wide': 'narrow.pdf',
  })) {
    const reports = await Promise.all(keys.map(async (key, at) => (await open(pathOf(at, ending))).check(key)));
    rows.push([
      title,
      `${reports.filter(isMarked).length} of ${reports.length}`,
      median(reports.map(({ log10P }) => log10P)).toFixed(1),
    ]);
  }
  printTable('SynthID texts of 100 tokens', ['Saved as', 'Found', 'Median log10 p'], rows);
}
