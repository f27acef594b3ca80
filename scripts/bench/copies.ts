// Whose copy is it? Real copies are cut, spoilt and mixed, and then traced as a user's leak would be.
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { planCopies } from '../../src/copies/plan';
import { type CopySet, Draws, type Plan } from '../../src/copies/set';
import { Tracer } from '../../src/copies/trace';
import type { TraceReport } from '../../src/core/export/trace-result';
import { createRandom, pick, type Random } from '../../src/core/random/uniform';
import { MappedText } from '../../src/core/text/mapped-text';
import { applyChanges, parseChoices } from '../../src/marking/choices';
import { DIST } from '../lib/bundle';
import { ROOT } from '../lib/shell';
import { median, percent, printTable, times } from './figures';
import { parseJsonLines, takeWords } from './human-text';
import { seededKey } from './marked-text';

const [READERS, TRIES, NULL_LEAKS] = [100, 400, 100_000];

function choicesIn(density: string): string {
  const path = join(ROOT, 'test', 'fixtures', 'choices', `${density}.jsonl`);
  const rows = parseJsonLines<{ language: string; choices: string }>(readFileSync(path, 'utf8'));
  return rows.flatMap(({ language, choices }) => (language === 'en' ? choices : [])).join('\n\n');
}

/** A set of copies under a key of its own. Readers from `READERS` on have a copy too, but are not on the list. */
interface Mailing {
  /** So many words of the text that has, at each choice, the option that `blend` takes among these readers'. */
  excerpt(readers: readonly number[], words: number, blend?: (options: number[]) => number): string;
  trace(text: string, alpha?: number): TraceReport;
}

async function mailingOf(plan: Plan, seed: string, random: Random): Promise<Mailing> {
  const set: CopySet = { ...plan, readers: times(READERS, (at) => ({ name: String(at), file: `${at}.txt` })) };
  const [draws, tracer] = [new Draws(plan, seededKey(seed)), await Tracer.open(set, seededKey(seed))];
  return {
    excerpt(readers, words, blend = (options) => pick(options, random)) {
      const all = readers.map((reader) => draws.optionsOf(String(reader)));
      const changes = plan.choices.flatMap((choice, at) => {
        const option = readers.length > 0 ? blend(all.map((options) => options[at])) : 0;
        return option > 0 ? [{ ...choice, text: choice.others[option - 1] }] : [];
      });
      const whole = applyChanges(plan.text, changes).text.split(/\s+/);
      const start = Math.floor(random() * Math.max(0, whole.length - words));
      return whole.slice(start, start + words).join(' ');
    },
    trace: (text, alpha) => tracer.trace({ text, readable: MappedText.over(text), sha256: '' }, '', alpha),
  };
}

/** Of a tie, the original if one of them has it. */
function vote(options: number[]): number {
  const count = (option: number): number => options.filter((each) => each === option).length;
  return options.toSorted((a, b) => count(b) - count(a) || a - b)[0];
}

/** It needs ImageMagick and Tesseract. The picture is small, askew, blurred and a poor JPEG. */
function throughPicture(text: string, folder: string): string {
  const drawn = [
    '-size',
    '520x',
    '-pointsize',
    '13',
    '-font',
    'DejaVu-Serif',
    `caption:${text.replace(/[%\\@]/g, ' ')}`,
  ];
  const spoilt = ['-bordercolor', 'white', '-border', '12', '-rotate', '0.7', '-blur', '0x0.5', '-quality', '35'];
  execFileSync('convert', [...drawn, ...spoilt, join(folder, 'leak.jpg')]);
  const env = { ...process.env, OMP_THREAD_LIMIT: '1' };
  return execFileSync('tesseract', [join(folder, 'leak.jpg'), '-'], {
    env,
    stdio: ['ignore', 'pipe', 'ignore'],
  }).toString();
}

export async function benchCopies(prose: readonly string[]): Promise<void> {
  const [random, folder] = [createRandom('copies'), mkdtempSync(join(tmpdir(), 'filigree-copies-'))];
  const strangers = prose.slice(0, 200).join(' ').split(' ');
  const story = (words: number): string => takeWords(prose, Math.floor(random() * prose.length), words).join('\n\n');
  const everyWord = (share: number, change: (word: string) => string) => (text: string) =>
    text.replace(/\S+/g, (word) => (random() < share ? change(word) : word));
  const edit = (word: string): string =>
    pick(['', pick(strangers, random), `${word} ${pick(strangers, random)}`], random);
  const mistype = (word: string, at = Math.floor(random() * word.length)): string =>
    word.slice(0, at) + pick(['', 'e', `${word[at]}${word[at]}`], random) + word.slice(at + 1);
  const reorder = (text: string): string =>
    text
      .split(/(?<=[.!?]) /)
      .map((sentence) => ({ sentence, rank: random() }))
      .sort((a, b) => a.rank - b.rank)
      .map(({ sentence }) => sentence)
      .join(' ');
  const cases: {
    name: string;
    words: number;
    leakers?: number;
    tries?: number;
    blend?: typeof vote;
    spoil?: (text: string) => string;
  }[] = [
    { name: 'One reader', words: 60 },
    { name: 'One reader', words: 100 },
    { name: 'A tenth of the words replaced, dropped or added', words: 100, spoil: everyWord(0.1, edit) },
    { name: 'Three words in ten', words: 100, spoil: everyWord(0.3, edit) },
    { name: 'A typing error in every fifth word', words: 100, spoil: everyWord(0.2, mistype) },
    { name: 'Sentences reordered', words: 100, spoil: reorder },
    {
      name: 'Through a picture, inside a story',
      words: 100,
      tries: 50,
      spoil: (text) => `${story(200)}\n\n${throughPicture(text, folder)}\n\n${story(200)}`,
    },
    { name: 'One reader', words: 250 },
    { name: 'Two readers mix', words: 250, leakers: 2 },
    { name: 'Three mix', words: 1000, leakers: 3, tries: 200 },
    { name: 'Three vote', words: 1000, leakers: 3, tries: 200, blend: vote },
  ];
  const plans = await Promise.all(
    ['dense', 'sparse'].map((density) =>
      planCopies({ name: 'draft.txt', ...parseChoices(choicesIn(density), density) }),
    ),
  );
  const mailings = await Promise.all(
    plans.map((plan) => Promise.all(times(10, (at) => mailingOf(plan, `copies ${at}`, random)))),
  );
  const rows = cases.map(({ name, words, leakers = 1, tries = TRIES, blend, spoil = (text) => text }) => {
    const cells = mailings.map((sets) =>
      times(tries, (at) => {
        const [mailing, readers] = [sets[at % sets.length], times(leakers, (each) => (7 * at + 31 * each) % READERS)];
        return mailing
          .trace(spoil(mailing.excerpt(readers, words, blend)))
          .readers.some(({ name }) => readers.includes(Number(name)));
      }),
    );
    return [name, words, tries, ...cells.map((cell) => percent(cell))];
  });
  rmSync(folder, { recursive: true });
  printTable(
    `Leaks traced to a leaker, among ${READERS} readers`,
    ['Leak', 'Words', 'Tries', 'Dense wordings', 'Sparse'],
    rows,
  );
  await benchInnocents(plans[0], random, story, everyWord(0.1, edit));
}

/** Chance lies in the key, so each takes only a few hundred leaks. */
async function benchInnocents(
  plan: Plan,
  random: Random,
  story: (words: number) => string,
  edit: (text: string) => string,
): Promise<void> {
  const kinds: Record<string, (mailing: Mailing, words: number) => string> = {
    'The original': (mailing, words) => mailing.excerpt([], words),
    'Unrelated text': (_, words) => story(words),
    'A reader who is not on the list': (mailing, words) =>
      mailing.excerpt([READERS + Math.floor(1e6 * random())], words),
    'Reader 0, edited': (mailing, words) => edit(mailing.excerpt([0], words)),
    'Readers 0, 1 and 2 vote': (mailing, words) => mailing.excerpt([0, 1, 2], words, vote),
  };
  const rows = Object.keys(kinds).map((name) => ({ name, leaks: 0, loose: 0, strict: 0, related: 0 }));
  for (let round = 0; rows[0].leaks < NULL_LEAKS / rows.length; round++) {
    const mailing = await mailingOf(plan, `innocents ${round}`, random);
    for (const row of rows) {
      for (const words of times(50, () => pick([40, 100, 160], random))) {
        const { readers, verdict } = mailing.trace(kinds[row.name](mailing, words), 0.01);
        const innocent = readers.filter(({ name }) => !row.name.match(/\d/g)?.includes(name));
        row.leaks++;
        row.loose += Number(innocent.length > 0);
        row.strict += Number(innocent.some(({ log10P }) => log10P <= -4));
        row.related += Number(verdict !== 'unrelated');
      }
    }
  }
  const headings = ['Leak', 'Leaks', 'An innocent is named at alpha 0.01', 'At 0.0001', 'Called from this document'];
  printTable(
    'Innocent readers',
    headings,
    rows.map((row) => Object.values(row)),
  );
}

export function benchCopiesSpeed(): void {
  const folder = mkdtempSync(join(tmpdir(), 'filigree-copies-'));
  const time = (...args: string[]): number => {
    const started = performance.now();
    const { status, stderr } = spawnSync(process.execPath, args, { cwd: folder });
    if (status !== 0) throw new Error(stderr.toString());
    return performance.now() - started;
  };
  const cli = (line: string): number => time(join(DIST, 'cli.js'), ...line.split(' '), '--key', 'key.json');
  const paragraphs = choicesIn('dense').split('\n\n');
  let draft = '';
  for (let at = 0; parseChoices(draft, 'draft').text.split(/\s+/).length < 5000; at++)
    draft += `${paragraphs[at % paragraphs.length]}\n\n`;
  writeFileSync(join(folder, 'draft.md'), draft);
  writeFileSync(join(folder, 'key.json'), JSON.stringify(seededKey('copies')));
  const rows = [1000, 10_000].map((count) => {
    writeFileSync(join(folder, 'readers.txt'), times(count, String).join('\n'));
    const rounds = times(5, () => {
      const costs = [
        cli('copies --choices --readers readers.txt --out out draft.md'),
        cli('trace --copies out/copies.json out/7.md'),
      ];
      rmSync(join(folder, 'out'), { recursive: true });
      const start = median(times(5, () => time('-e', '0')));
      return costs.map((cost) => cost / start);
    });
    return [count, ...[0, 1].map((at) => median(rounds.map((round) => round[at])).toFixed(1))];
  });
  rmSync(folder, { recursive: true });
  printTable(
    'A draft of 5,000 words, in times `node -e 0`',
    ['Readers', 'Making the copies', 'Tracing a whole copy'],
    rows,
  );
}
