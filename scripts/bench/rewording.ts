// Whether a large record finds paraphrases and translations of its texts, and leaves other texts alone.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createRandom, pick } from '../../src/core/random/uniform';
import { DEFAULT_HUB_EMBEDDER } from '../../src/engines/model-source';
import { recordKeyOf } from '../../src/record/record-key';
import { recordTexts } from '../../src/record/record-texts';
import { findReworded } from '../../src/record/reworded';
import { sentencesIn, wordingOf } from '../../src/record/sentences';
import { ROOT } from '../lib/shell';
import { percent, printTable, times } from './figures';
import { parseJsonLines } from './human-text';
import { answersTo, seededKey } from './marked-text';
import { keptVectors } from './sentence-vectors';

interface Row {
  readonly prompt: string;
  readonly text: string;
  readonly reworded?: Readonly<Record<string, string>>;
}

const rowsIn = (name: string): Row[] => parseJsonLines(readFileSync(join(ROOT, 'test', 'fixtures', name), 'utf8'));
const sentencesOf = (text: string): string[] => sentencesIn(text).map((span) => wordingOf(text, span));

const [RECORDED, INNOCENT, ALIKE] = [10_000, 1800, { recorded: 96, innocent: 200 }];
/** Speeches are dealt out in runs of this many paragraphs, so that both sides have the same speakers and subjects. */
const RUN = 400;

function humanTexts(prose: readonly string[]): { recorded: string[]; innocent: string[] } {
  const isInnocent = (at: number): boolean => Math.floor(at / RUN) % 3 === 0;
  const sentences = prose.filter((_, at) => isInnocent(at)).flatMap(sentencesOf);
  const paragraphs = prose.filter((_, at) => !isInnocent(at)).slice(0, 10_000);
  const random = createRandom('recorded texts');
  return {
    recorded: times(RECORDED, (at) =>
      [paragraphs[at % paragraphs.length], ...times(2, () => pick(paragraphs, random))].join('\n\n'),
    ),
    innocent: times(INNOCENT, (at) => sentences.slice(9 * at, 9 * at + 9).join(' ')),
  };
}

export async function benchRewording(prose: readonly string[], source: string = DEFAULT_HUB_EMBEDDER): Promise<void> {
  const [tuned, heldOut] = [rowsIn('reworded.jsonl'), rowsIn('reworded-held-out.jsonl')];
  const prompts = [...new Set(tuned.filter(({ reworded }) => reworded).map(({ prompt }) => prompt))];
  const answers = (await answersTo(prompts, ALIKE.recorded + ALIKE.innocent)).map(({ text }) => text);
  const human = humanTexts(prose);
  const originals = [...tuned, ...heldOut].map(({ text }) => text);
  const texts = [...new Set([...originals, ...answers.slice(0, ALIKE.recorded), ...human.recorded])];
  const [store, key] = [mkdtempSync(join(tmpdir(), 'filigree-record-')), recordKeyOf(seededKey('record'))];
  const model = { source, embed: keptVectors(source) };
  const writings = texts.map((text, at) => ({ texts: [text], label: String(at) }));
  await recordTexts({ store, key }, writings, { model });
  const labelsFor = async (text: string): Promise<string[]> =>
    (await findReworded(text, { store, keys: [key] }, model)).map(({ entry }) => entry.label);

  const rows: string[][] = [];
  for (const [name, set] of Object.entries({ 'Set the rule': tuned, 'Held out': heldOut })) {
    for (const kind of new Set(set.flatMap(({ reworded = {} }) => Object.keys(reworded)))) {
      const [right, wrong]: boolean[][] = [[], []];
      for (const { text, reworded } of set.filter((row) => row.reworded?.[kind])) {
        const [labels, own] = [await labelsFor(reworded?.[kind] ?? ''), String(texts.indexOf(text))];
        right.push(labels.includes(own));
        wrong.push(labels.some((label) => label !== own));
      }
      rows.push([`${name}: ${kind}`, String(right.length), percent(right), percent(wrong)]);
    }
  }
  const innocent = { 'Same model, same prompts': answers.slice(ALIKE.recorded), 'Other speeches': human.innocent };
  for (const [name, others] of Object.entries(innocent)) {
    await model.embed(others.flatMap(sentencesOf));
    const matched: boolean[] = [];
    for (const text of others) matched.push((await labelsFor(text)).length > 0);
    rows.push([`Innocent: ${name}`, String(matched.length), '', percent(matched, 2)]);
  }
  rmSync(store, { recursive: true });
  const title = `Rewordings among ${texts.length} recorded texts, with ${source}`;
  printTable(title, ['Looked up', 'Texts', 'Found its entry', 'Matched another'], rows);
}
