import { execFileSync } from 'node:child_process';
import { MIN_SCORED } from '../../src/core/detection/detect';
import { Checker } from '../../src/scan/checker';
import { documentsIn } from '../../src/sources/source';
import { percent, printTable, times } from './figures';
import { seededKey } from './marked-text';

const COMMITS = 200;
const KEYS = 20;
const ALPHA = 0.01;

/** `--diff` on each of a repository's last commits. No key of these has marked it, so each "marked" is a false alarm. */
export async function benchChanges(folder: string): Promise<void> {
  const git = (...args: string[]): string => execFileSync('git', args, { cwd: folder, encoding: 'utf8' });
  const commits = git('rev-list', `--max-count=${COMMITS}`, '--min-parents=1', 'HEAD').split('\n').filter(Boolean);
  const tally = { files: 0, lines: 0, differing: 0 };
  const [all, long]: boolean[][] = [[], []];
  for (const commit of commits) {
    const counted = addedByPath(git('diff', '--numstat', '--find-renames', '-z', `${commit}^`, commit));
    const options = { alpha: ALPHA };
    const checkers = times(KEYS, (at) => new Checker({ keys: [seededKey(`${commit} ${at}`)], options }));
    const diff = { folder, range: `${commit}^!`, relative: true };
    for await (const documents of documentsIn({ targets: [], diff, honourIgnoreFiles: false }, () => undefined)) {
      for (const document of documents) {
        const lines = document.change?.added?.reduce((total, { line, endLine }) => total + endLine - line + 1, 0) ?? 0;
        tally.files++;
        tally.lines += lines;
        tally.differing += Number(lines !== (counted.get(document.origin.path) ?? 0));
        counted.delete(document.origin.path);
        for (const checker of checkers) {
          for (const outcome of await checker.outcomesOf(document)) {
            if (outcome.kind !== 'report') continue;
            const { verdict, keys } = outcome.report;
            all.push(verdict === 'marked');
            if (keys[0].scored >= MIN_SCORED) long.push(verdict === 'marked');
          }
        }
      }
    }
    tally.differing += counted.size;
  }
  const { files, lines, differing } = tally;
  printTable(
    `detect --diff on ${commits.length} commits, with ${KEYS} new keys for each, at alpha ${ALPHA}`,
    ['Files', 'Added lines', 'Files that differ from --numstat', 'False alarms', 'Where long enough to tell'],
    [[files, lines, differing, ...[all, long].map((checks) => `${percent(checks, 2)} of ${checks.length}`)]],
  );
}

/** Of the files that gain lines. A rename has an empty name, and then its two names. */
function addedByPath(numstat: string): Map<string, number> {
  const rows = numstat.matchAll(/(\S+)\t\S+\t(?:\0[^\0]*\0)?([^\0]*)\0/g);
  return new Map([...rows].flatMap(([, added, path]) => (Number(added) > 0 ? [[path, Number(added)]] : [])));
}
