// The record, word for word: what it finds in code, what it wrongly finds, and what it costs.
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { format } from 'prettier';
import { createRandom, pick } from '../../src/core/random/uniform';
import { sum } from '../../src/core/stats/sum';
import { readWholeWords } from '../../src/core/text/whole-words';
import { recordKeyOf } from '../../src/record/record-key';
import { type Destination, recordTexts } from '../../src/record/record-texts';
import { findSameWords, type Found } from '../../src/record/same-words';
import { withSegments } from '../../src/record/store';
import { DIST } from '../lib/bundle';
import { median, percent, printTable, times } from './figures';
import { type CodeTask, codeTasks, parseJsonLines } from './human-text';
import { seededKey } from './marked-text';

const KEY = seededKey('record');
const wordsIn = (text: string): number => readWholeWords(text).hashes.length;
const lineAt = (text: string, offset: number): number => text.slice(0, offset).split('\n').length;

async function withRecord(work: (record: Destination, folder: string) => Promise<void>): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), 'filigree-record-'));
  await work({ store: join(folder, 'record'), key: recordKeyOf(KEY) }, folder).finally(() =>
    rmSync(folder, { recursive: true }),
  );
}

const add = (record: Destination, texts: readonly string[]): Promise<unknown> =>
  recordTexts(
    record,
    texts.map((text, at) => ({ label: String(at), texts: [text] })),
  );
const find = ({ store, key }: Destination, text: string): Found[] =>
  withSegments(store, (segments) => findSameWords(text, segments, [key]));

/** It needs `black` on the path. `jsTasks` is a file of HumanEvalPack's JavaScript tasks, as JSON Lines. */
export async function benchRecordedCode(jsTasks: string | undefined): Promise<void> {
  const black = (code: string): string => execFileSync('black', ['-q', '-l', '60', '-'], { input: code }).toString();
  const languages = [
    { name: 'Python, after Black', tasks: await codeTasks(), comment: '#', tidy: black },
    {
      name: 'JavaScript, after Prettier',
      tasks: jsTasks ? parseJsonLines<CodeTask>(readFileSync(jsTasks, 'utf8')) : [],
      comment: '//',
      tidy: (code: string) => format(code, { parser: 'babel', printWidth: 60 }),
    },
  ];
  const rows: (string | number)[][] = [];
  for (const { name, tasks, comment, tidy } of languages.filter(({ tasks }) => tasks.length > 0)) {
    await withRecord(async (record) => {
      // One file holds every task. Two signs with no word in them show where each body has gone.
      const [opens, closes] = [`${comment} <<<`, `${comment} >>>`];
      const signed = tasks.map(
        (task) => `${task.prompt}    ${opens}\n${task.canonical_solution.trimEnd()}\n${closes}\n`,
      );
      let [file, lines] = ['', 0];
      const bodies: { first: number; last: number }[] = [];
      for (const line of (await tidy(signed.join('\n'))).split('\n')) {
        if (line.trim() === opens) bodies.push({ first: 0, last: 0 });
        else if (line.trim() === closes) bodies[bodies.length - 1].last = lineAt(file.trimEnd(), Infinity);
        else {
          [file, lines] = [`${file}${line}\n`, lines + 1];
          if (line.trim() && bodies.length > 0) bodies[bodies.length - 1].first ||= lines;
        }
      }
      const long = [...tasks.keys()].filter((at) => wordsIn(tasks[at].canonical_solution) >= 24);
      await add(
        record,
        tasks.map((task) => task.canonical_solution),
      );
      const found = find(record, file).map(({ start, end }) => ({
        first: lineAt(file, start),
        last: lineAt(file, end),
      }));
      const own = long.map((at) =>
        found.filter(({ first, last }) => first <= bodies[at].last && last >= bodies[at].first),
      );
      const isExact = own.map((pieces, index) => {
        const { first, last } = bodies[long[index]];
        return (
          Math.abs((pieces.at(0)?.first ?? NaN) - first) <= 1 && Math.abs((pieces.at(-1)?.last ?? NaN) - last) <= 1
        );
      });
      rows.push([name, long.length, percent(own.map(({ length }) => length > 0)), percent(isExact)]);
    });
  }
  printTable(
    "HumanEval's bodies of 24 words or more",
    ['Code', 'Bodies', 'Found', 'With both edges within a line'],
    rows,
  );
  await benchLibrary();
}

/** Every match is saved, since only reading them tells which are true copies. */
function benchLibrary(): Promise<void> {
  const folder = execFileSync('python3', ['-c', 'import sysconfig; print(sysconfig.get_path("stdlib"))'])
    .toString()
    .trim();
  const names = readdirSync(folder)
    .filter((name) => /^[a-z].*\.py$/.test(name))
    .sort();
  const [recorded, others] = [0, 1].map((half) => names.filter((_, at) => at % 2 === half));
  const read = (name: string): string => readFileSync(join(folder, name), 'utf8');
  return withRecord(async (record) => {
    await add(record, recorded.map(read));
    const matches = others.flatMap((name) => {
      const text = read(name);
      return find(record, text).map(({ start, end, entry }) => {
        const words = text.slice(start, end);
        return { name, from: recorded[Number(entry.label)], words: wordsIn(words), text: words };
      });
    });
    const [path, all] = [
      join(tmpdir(), 'filigree-library-matches.json'),
      sum(others.map((name) => wordsIn(read(name)))),
    ];
    writeFileSync(path, JSON.stringify(matches, undefined, 1));
    const share = `${((100 * sum(matches.map(({ words }) => words))) / all).toFixed(2)}%`;
    printTable(
      `Half of ${folder} against the other half, saved in ${path}`,
      ['Words', 'Matches', 'Words matched'],
      [[all, matches.length, share]],
    );
  });
}

export function benchRecordCost(prose: readonly string[]): Promise<void> {
  const [words, random] = [prose.slice(0, 4000).join(' ').split(' '), createRandom('record cost')];
  const text = (length: number): string => times(length, () => pick(words, random)).join(' ');
  return withRecord(async (record, folder) => {
    const [keyFile, file, env] = [
      join(folder, 'key.json'),
      join(folder, 'short.txt'),
      { ...process.env, FILIGREE_HOME: folder },
    ];
    const cli = (...args: string[]): string[] => [join(DIST, 'cli.js'), ...args, '--key', keyFile];
    const time = (args: readonly string[], input?: string): number => {
      const started = performance.now();
      const { status, stderr } = spawnSync(process.execPath, args, { env, input });
      if (status !== 0) throw new Error(stderr.toString());
      return performance.now() - started;
    };
    const known = text(100);
    writeFileSync(keyFile, JSON.stringify(KEY));
    writeFileSync(file, `${prose.slice(0, 3).join('\n\n')}\n\n${known}`);
    time(cli('record', 'on', '--everywhere', '--store', record.store));
    await add(record, [known]);
    const edit = (): string =>
      JSON.stringify({
        hook_event_name: 'PostToolUse',
        tool_name: 'Write',
        tool_input: { file_path: file, content: `${known}\n${text(200)}` },
        tool_response: { type: 'update', originalFile: known },
      });
    const rows: (string | number)[][] = [];
    let recorded = 0;
    for (const size of [1e7, 1e8]) {
      while (recorded < size)
        recorded += sum(
          (
            await recordTexts(
              record,
              times(500, () => ({ label: 'bench', texts: [text(200)] })),
            )
          ).map((entry) => entry?.words ?? 0),
        );
      const rounds = times(21, () => ({
        check: time(cli('detect', file, '--store', record.store)) / time(cli('detect', file)),
        hook: time([join(DIST, 'hook.js')], edit()) / time(['-e', '0']),
      }));
      const names = readdirSync(record.store);
      const bytes = sum(names.map((name) => statSync(join(record.store, name)).size));
      const ratios = (['check', 'hook'] as const).map((name) => median(rounds.map((round) => round[name])).toFixed(2));
      rows.push([size.toLocaleString('en'), names.length, (bytes / recorded).toFixed(2), ...ratios]);
    }
    printTable(
      'A record of texts of 200 words',
      ['Words', 'Files', 'Bytes a word', 'A short check ÷ with no record', 'A hook ÷ node -e 0'],
      rows,
    );
  });
}
