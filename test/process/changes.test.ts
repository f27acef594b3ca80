import { copyFileSync, readFileSync } from 'node:fs';
import { join, normalize } from 'node:path';
import { pathToFileURL } from 'node:url';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { lineHasher } from '../../src/core/export/line-hash';
import { docxOf, folderWith, notebookOf, PNG, zipOf } from '../support/files';
import { repositoryIn } from '../support/git';
import { filigree } from '../support/processes';
import { CLOSING, fixture, OPENING, rewrap, ROOT } from '../support/texts';

const KEY = join(ROOT, 'test/fixtures/files/key.json');
const [NEW, OLD] = ['en', 'fr'].map((name) => `${fixture(`files/${name}.txt`).toString().trim()}\n`);
const page = (...paragraphs) => `${paragraphs.map((each) => each.trim()).join('\n\n')}\n`;
const repository = () => repositoryIn(folderWith());
const isUnix = process.platform !== 'win32';

const run = (cwd, args, input) => filigree(['detect', '--key', KEY, '--fail-on', 'marked', ...args], { cwd, input });
async function detect(cwd, args, input) {
  const result = await run(cwd, ['--json', ...args], input);
  const reports = result.stdout.split('\n').flatMap((line) => (line ? [JSON.parse(line)] : []));
  return { ...result, reports, marked: reports.filter(({ verdict }) => verdict === 'marked').map(({ path }) => path) };
}

test('only what is added counts, at the lines of the new file, in each format', async () => {
  const { folder, commit } = repository();
  commit({ 'a.md': page(OLD, OPENING) });
  const text = page(OLD, OPENING, NEW, CLOSING);
  const id = commit({ 'a.md': text });
  const [start, line] = [text.indexOf(NEW), page(OLD, OPENING).split('\n').length + 1];
  const { reports, status } = await detect(folder, ['--diff', 'HEAD~1..HEAD']);
  expect(status).toBe(1);
  expect(reports).toMatchObject([
    {
      path: 'a.md',
      commit: id,
      added: [{ line: line - 1, endLine: text.split('\n').length - 1 }],
      passages: [{ start, end: start + NEW.trim().length, line }],
    },
  ]);
  expect((await run(folder, ['--diff', 'HEAD~1 HEAD'])).stdout).toMatch(new RegExp(`a.md: Marked[^]*line ${line}: `));
  expect(
    JSON.parse((await run(folder, ['--diff', 'HEAD^!', '--format', 'sarif'])).stdout).runs[0].results,
  ).toMatchObject([
    {
      locations: [{ physicalLocation: { artifactLocation: { uri: 'a.md' }, region: { startLine: line } } }],
      partialFingerprints: { primaryLocationLineHash: lineHasher(text)(line) },
    },
  ]);
});

test('old marked text stops nobody, whatever is done to it or around it', async () => {
  const { folder, commit, git } = repository();
  const changes = {
    'beside.md': page(OPENING, NEW, CLOSING),
    'deleted.md': null,
    'cut.md': OPENING,
    'typo.md': NEW.replace(/ the /g, ' teh '),
    'crlf.md': NEW.replaceAll('\n', '\r\n'),
    'wrapped.md': rewrap(NEW, 60),
    'quoted.md': NEW.replace(/^/gm, '> '),
    'utf16.md': iconv.encode(NEW, 'utf-16le', { addBOM: true }),
  };
  const others = { 'from.md': OLD, 'moved.md': page(NEW, OPENING, CLOSING), 'a.docx': docxOf(NEW.trim()) };
  commit({
    ...Object.fromEntries(Object.keys(changes).map((name) => [name, NEW])),
    ...others,
    'a.zip': zipOf({ a: NEW }),
  });
  git('mv', 'from.md', 'to.md');
  commit({
    ...changes,
    'to.md': `${OLD}One more line.\n`,
    'moved.md': page(OPENING, CLOSING, NEW),
    'a.docx': docxOf(page(NEW, CLOSING).trim()),
    'a.zip': zipOf({ a: NEW, b: CLOSING }),
    'a.png': PNG,
  });
  expect(await detect(folder, ['--diff', 'HEAD~1..HEAD'])).toMatchObject({ status: 0, marked: [] });
  // A hook names only the new file of a rename.
  expect(await detect(folder, ['--diff', 'HEAD~1..HEAD', 'to.md'])).toMatchObject({
    status: 0,
    reports: [{ added: [{ line: OLD.split('\n').length }] }],
  });
});

test('new marked text is found under any name and in any kind of file, whatever git is set to print', async () => {
  const { folder, commit, git } = repository();
  const odd = ['a b/é 中.md', '-rf', 'b/a.md', ...(isUnix ? ['tab\t"quote"\\\nline.txt', ':(glob)*'] : [])];
  commit({ 'a.docx': docxOf(OPENING), 'a.ipynb': notebookOf(OPENING), '.gitattributes': 'hidden.txt -diff\n' });
  const files = {
    ...Object.fromEntries(odd.map((name) => [name, NEW])),
    'crlf.txt': NEW.replaceAll('\n', '\r\n'),
    'no-end.txt': NEW.trim(),
    'like-a-patch.txt': `++ b/x\n-- a/x\n${NEW}`,
    'utf16.txt': iconv.encode(NEW, 'utf-16le', { addBOM: true }),
    'hidden.txt': NEW,
    'a.docx': docxOf(page(OPENING, NEW).trim()),
    'a.ipynb': notebookOf(OPENING, NEW),
    'a.zip': zipOf({ a: NEW }),
  };
  commit(files);
  const settings = { noprefix: 'true', relative: 'true', external: 'false', context: '0', suppressBlankEmpty: 'true' };
  for (const [name, value] of Object.entries(settings)) git('config', `diff.${name}`, value);
  git('config', 'color.ui', 'always');
  const sorted = (prefix) =>
    Object.keys(files)
      .map((name) => normalize(prefix + name))
      .sort();
  expect((await detect(folder, ['--diff', 'HEAD~1'])).marked.sort()).toEqual(sorted(''));
  const below = await detect(join(folder, 'b'), ['--diff', 'HEAD~1..HEAD']);
  expect(below.marked.map((path) => join('b', path)).sort()).toEqual(sorted(''));
});

test('hunks that are too short alone add up, and no old line between them is lit', async () => {
  const { folder, commit } = repository();
  const pieces = rewrap(NEW.replace(/\s+/g, ' '), 110).split('\n');
  const human = rewrap(`${OPENING} ${CLOSING}`.replace(/\s+/g, ' '), 100).split('\n');
  commit({ 'a.txt': page(...human) });
  const text = page(...human.flatMap((line, at) => [line, ...pieces.slice(at, at + 1)]));
  commit({ 'a.txt': text });
  const [{ verdict, passages }] = (await detect(folder, ['--diff', 'HEAD~1..HEAD'])).reports;
  expect([verdict, passages.length > 2, passages[0].pieces]).toEqual(['marked', true, passages.length]);
  for (const { start, end } of passages)
    expect(pieces.some((piece) => piece.includes(text.slice(start, end)))).toBe(true);
});

test('the index, the working tree and a branch each give their own change', async () => {
  const { folder, commit, git, write } = repository();
  commit({ 'working.md': OPENING, '.filigreeignore': 'meant/\n' });
  git('checkout', '-b', 'topic');
  commit({ 'branch.md': NEW, 'meant/a.md': NEW });
  git('checkout', 'main');
  commit({ 'theirs.md': OLD });
  git('checkout', 'topic');
  write({ 'staged.md': NEW });
  git('add', 'staged.md');
  write({ 'working.md': page(OPENING, NEW), 'staged.md': CLOSING });
  const markedIn = async (...args) => (await detect(folder, args)).marked;
  expect(await markedIn('--diff', 'main...HEAD')).toEqual(['branch.md']);
  expect(await markedIn('--diff', '--cached')).toEqual(['staged.md']);
  expect(await markedIn('--diff', 'HEAD')).toEqual(['working.md']);
  expect(await markedIn('--diff', 'main...', '--no-ignore', '--exclude', 'b*')).toEqual([normalize('meant/a.md')]);

  git('reset', '--hard');
  git('merge', '--no-commit', 'main');
  expect(await detect(folder, ['--diff', '--cached'])).toMatchObject({ status: 0, marked: [] });
});

test('all of the first commit is new, but a shallow clone is not taken for one', async () => {
  const { folder, commit, git, write } = repository();
  write({ 'a.md': NEW });
  git('add', 'a.md');
  const statusOf = async (cwd, range) => (await run(cwd, ['--diff', range])).status;
  expect([await statusOf(folder, '--staged'), await statusOf(folder, 'HEAD')]).toEqual([1, 1]);
  commit({});
  for (const range of ['HEAD~1..HEAD', 'HEAD^!', `${'0'.repeat(40)}...HEAD`])
    expect(await statusOf(folder, range)).toBe(1);

  commit({ 'b.md': OPENING });
  commit({ 'c.md': CLOSING });
  const clone = join(folderWith(), 'clone');
  git('clone', '--depth=2', pathToFileURL(folder).href, clone);
  expect(await statusOf(clone, 'HEAD~1..HEAD')).toBe(0);
  for (const range of ['HEAD~2..HEAD', 'HEAD~1^!'])
    expect(await run(clone, ['--diff', range])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('shallow'),
    });
});

test.each([
  ['nothing..HEAD', 'no commit "nothing"'],
  ['--output=x', 'is not a range'],
  ['HEAD..--output=x', 'is not a range'],
])('the range %s is refused by name', async (range, cause) => {
  const { folder, commit } = repository();
  commit({ 'a.md': OPENING });
  expect(await run(folder, ['--diff', range])).toMatchObject({ status: 2, stderr: expect.stringContaining(cause) });
});

test('a patch is read as its change is, as far as it shows the files', async () => {
  const { folder, commit, git, write } = repository();
  commit({ 'é b.md': page(OPENING, CLOSING, OLD, 'End.'), 'gone.md': OLD.replaceAll('e', 'é') + OLD });
  commit({ 'é b.md': page(OPENING, CLOSING, 'End.', NEW), 'gone.md': null, 'a.png': PNG, 'a.docx': docxOf(OPENING) });
  const placesIn = ({ reports }) =>
    reports.flatMap(({ path, passages }) => passages.map(({ line, endLine, log10P }) => [path, line, endLine, log10P]));
  const expected = placesIn(await detect(folder, ['--diff', 'HEAD~1..HEAD']));
  expect(expected).toHaveLength(1);

  const plain = git('diff', 'HEAD~1');
  write({
    'x.patch': git('format-patch', '--stdout', '-1'),
    'x.diff': iconv.encode(plain.replaceAll('\n', '\r\n'), 'utf16le', { addBOM: true }),
  });
  const forms = [
    [['-'], plain],
    [['--diff', '-'], git('show', '-U0', '--no-prefix')],
    [['x.patch']],
    [['--diff', 'x.diff']],
  ];
  for (const [args, input] of forms) {
    const result = await detect(folder, args, input);
    expect(placesIn(result)).toEqual(expected);
    expect(result.stderr).toMatch(/^filigree: a.docx is not shown by the patch.*\n.*1 binary file skipped/);
  }
  // Nothing can hide between the files, or behind a count of lines that is too low.
  const hiding = `--- a/x\n+++ b/x\n@@ -0,0 +1 @@\n+One.\n${NEW.replace(/^/gm, '+')}`;
  expect(await detect(folder, ['-'], hiding)).toMatchObject({ status: 1, marked: ['-'] });
});

test("the hook's command stops only new marked text, and finds its key from a worktree", async () => {
  const { folder, commit, git } = repository();
  commit({ 'old.md': OLD });
  copyFileSync(KEY, join(folder, '.git', 'filigree-key.json'));
  const tree = repository();
  const worktree = join(tree.folder, 'tree');
  git('worktree', 'add', worktree);
  const [{ entry }] = parse(readFileSync(join(ROOT, '.pre-commit-hooks.yaml'), 'utf8'));
  const hook = async (text) => {
    tree.write({ 'tree/old.md': text });
    git('-C', worktree, 'add', '--all');
    return (
      await filigree([...entry.split(' ').slice(1), '--key', '.git/filigree-key.json', 'old.md'], { cwd: worktree })
    ).status;
  };
  expect([await hook(page(OLD, CLOSING)), await hook(page(OLD, NEW))]).toEqual([0, 1]);
});
