import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { alignReply } from '../../src/marking/align';
import { applyChanges, type Change, parseChoices } from '../../src/marking/choices';
import { DEFAULT_TARGET } from '../../src/marking/limits';
import { countWordings, type Picked, pickWordings } from '../../src/marking/pick';
import { findProse } from '../../src/marking/prose/find-prose';
import { screenChoices } from '../../src/marking/rules/screen';
import { CACHE, ROOT, say } from '../lib/shell';
import { median, percent, printTable } from './figures';
import { parseJsonLines } from './human-text';
import { seededKey } from './marked-text';

const KEYS = 100;
/** An entailment model is slow, so it is given the sentences of only so many keys. */
const JUDGED_KEYS = 2;

/** The replies are model-written. Each is aligned with its original, and picked from with no further request. */
export async function benchChoices(): Promise<void> {
  const rows = [];
  const sentences: string[][] = [];
  for (const density of ['dense', 'sparse']) {
    const path = join(ROOT, 'test', 'fixtures', 'choices', `${density}.jsonl`);
    const replies = parseJsonLines<{ language: string; choices: string }>(readFileSync(path, 'utf8'));
    for (const [name, isEnglish] of Object.entries({ English: true, Others: false })) {
      const chosen = replies.filter(({ language }) => (language === 'en') === isEnglish);
      const picks: Picked[] = [];
      let [offered, struck] = [0, 0];
      for (const [index, reply] of chosen.entries()) {
        const { text } = parseChoices(reply.choices, path);
        const choices = alignReply(text, { start: 0, end: text.length }, reply.choices);
        offered += countWordings(choices);
        struck += (await screenChoices(text, choices, await findProse({ text }))).strikes.length;
        for (let key = 0; key < KEYS; key++) {
          const request = { text, choices, key: seededKey(`${name} ${index} ${key}`), target: DEFAULT_TARGET };
          const picked = await pickWordings(request);
          picks.push(picked);
          if (isEnglish && key < JUDGED_KEYS) sentences.push(...changedSentences(text, picked.changes));
        }
      }
      rows.push([
        `${density}, ${name}`,
        chosen.length,
        median(picks.map(({ report }) => report.keys[0].scored)),
        `${struck} of ${offered}`,
        percent(picks.map(({ report }) => report.verdict === 'marked')),
        percent(picks.map(({ reachedTarget }) => reachedTarget)),
        median(picks.map(({ changes }) => changes.length)),
        median(picks.map(({ report }) => report.log10P)).toFixed(1),
      ]);
    }
  }
  printTable(
    `Mark Text, under ${KEYS} keys for each text`,
    [
      'Replies',
      'Texts',
      'Words',
      'Wordings struck out',
      'Marked',
      'Target reached',
      'Median changes',
      'Median log10 p',
    ],
    rows,
  );
  saveSentences(sentences);
}

/** Each sentence that has a change, before and after. */
function changedSentences(text: string, changes: readonly Change[]): string[][] {
  return [...new Intl.Segmenter('en', { granularity: 'sentence' }).segment(text)].flatMap(({ index, segment }) => {
    const own = changes
      .map((change) => ({ ...change, start: change.start - index, end: change.end - index }))
      .filter(({ start, end }) => start >= 0 && start < segment.length && end <= segment.length);
    return own.length > 0 ? [[segment.trim(), applyChanges(segment, own).text.trim()]] : [];
  });
}

function saveSentences(sentences: readonly string[][]): void {
  const path = join(CACHE, 'bench', 'changed-sentences.json');
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, JSON.stringify(sentences));
  say(`To have ${sentences.length} changed sentences judged, run: python scripts/bench/entailment.py ${path}`);
}
