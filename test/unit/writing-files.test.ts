import { chmodSync, readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { expandWildcards } from '../../src/cli/inputs';
import { createSecretFile, replaceFile, saveFile, saveSecretFile } from '../../src/files/replace-file';
import { folderWith } from '../support/files';

vi.mock('node:fs/promises', { spy: true });
vi.mock('node:timers/promises', () => ({ setTimeout: async () => {} }));
afterEach(() => vi.mocked(rename).mockReset());

const modeOf = (path) => statSync(path).mode & 0o777;
const oldFile = (mode = 0o644) => {
  const path = join(folderWith({ 'a.txt': 'old' }), 'a.txt');
  chmodSync(path, mode);
  return path;
};

describe.skipIf(process.platform === 'win32')('permissions', () => {
  test('a secret is private, whatever it replaces', async () => {
    const path = oldFile();
    await saveSecretFile(path, 'new');
    expect([readFileSync(path, 'utf8'), modeOf(path)]).toEqual(['new', 0o600]);
  });

  test.each([0o600, 0o664])('another file keeps its own, and its draft is private', async (mode) => {
    const path = oldFile(mode);
    const ofDraft = await replaceFile(path, (draft) => writeFile(draft, 'new').then(() => modeOf(draft)));
    expect([ofDraft, modeOf(path)]).toEqual([0o600, mode]);
  });

  test('a new secret replaces no file, and follows no link', async () => {
    const path = oldFile();
    symlinkSync(`${path}.absent`, `${path}.link`);
    for (const taken of [path, `${path}.link`])
      await expect(createSecretFile(taken, 'new')).rejects.toThrow('in the way');
    await createSecretFile(`${path}.new`, 'new');
    expect([readFileSync(path, 'utf8'), modeOf(`${path}.new`)]).toEqual(['old', 0o600]);
  });
});

describe('a file that another program holds', () => {
  const held = (code) => Object.assign(new Error(code), { code, syscall: 'rename' });

  test('is replaced once it is let go', async () => {
    const path = oldFile();
    for (const code of ['EPERM', 'EBUSY', 'EACCES']) vi.mocked(rename).mockRejectedValueOnce(held(code));
    await saveFile(path, 'new');
    expect(readFileSync(path, 'utf8')).toBe('new');
  });

  test('stays whole if it never is', async () => {
    const path = oldFile();
    vi.mocked(rename).mockRejectedValue(held('EBUSY'));
    await expect(saveFile(path, 'new')).rejects.toThrow('another program holds it');
    expect([readFileSync(path, 'utf8'), readdirSync(join(path, '..'))]).toEqual(['old', ['a.txt']]);
  });
});

test.each([
  ['*.md', ['B.MD', 'a.md', 'é (1).md']],
  ['?.md', ['B.MD', 'a.md']],
  ['* (1).md', ['é (1).md']],
  ['.*', ['.hidden.md']],
  ['docs [x]\\*.md', ['docs [x]/c.md']],
  ['*/c.md', ['docs [x]/c.md']],
  ['*.pdf', ['*.pdf']],
  ['absent.md', ['absent.md']],
])('on Windows alone, %s stands for %j', (pattern, expected) => {
  const names = ['a.md', 'B.MD', 'é (1).md', '.hidden.md', 'amd', 'a.mdx', 'docs [x]/c.md'];
  const folder = folderWith(Object.fromEntries(names.map((name) => [name, ''])));
  const path = join(folder, pattern);
  expect(expandWildcards(path, 'win32')).toEqual(expected.map((name) => join(folder, name)));
  expect(expandWildcards(path, 'linux')).toEqual([path]);
});
