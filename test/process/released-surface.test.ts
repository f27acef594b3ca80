import { spawn } from 'node:child_process';
import { hash } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { toJsonReport } from '../../src/core/export/scan-summary';
import { SCHEME_NAMES } from '../../src/core/schemes';
import { folderWith } from '../support/files';
import { DIST, filigree, MODEL } from '../support/processes';
import { AGENTS_CODE, RECORD_KEY } from '../support/record';
import { fieldsOf, flagsOf, manifestSurface } from '../support/surface';
import { ESSAYS, fixture, fixturePath, jsonLinesFixture, keyFor, ROOT } from '../support/texts';

const RELEASED = JSON.parse(fixture('formats/released-surface.json'));
const missing = (released, present) => released.filter((each) => !present.includes(each));

test.each(Object.entries(manifestSurface(ROOT)))('the editor keeps its %s', (kind, present) => {
  expect(missing(RELEASED[kind], present)).toEqual([]);
});

test('the command line keeps its commands and flags', async () => {
  expect(missing(RELEASED.flags, await flagsOf(ROOT))).toEqual([]);
});

test('the library keeps its exports, and every scheme its name', async () => {
  const names = [createRequire(import.meta.url)(join(DIST, 'index.js')), await import(join(DIST, 'index.mjs'))].map(
    Object.keys,
  );
  expect([
    ...names.flatMap((each) => missing(RELEASED.exports, each)),
    ...missing(RELEASED.schemes, SCHEME_NAMES),
  ]).toEqual([]);
});

describe('the frozen copies of stored formats', () => {
  const checksums = JSON.parse(fixture('formats/checksums.json'));
  const names = [...new Set(Object.keys(checksums).map((path) => path.split('/')[0]))];

  test('are all there, byte for byte', () => {
    const now = Object.entries(checksums).map(([path, [length]]) => [
      path,
      [length, hash('sha256', fixture(`formats/${path}`).subarray(0, length))],
    ]);
    expect(Object.fromEntries(now)).toEqual(checksums);
    expect(missing(RELEASED.stored, names)).toEqual([]);
  });

  test('are each read by the code of some test', () => {
    const sources = readdirSync(join(ROOT, 'test'), { recursive: true }).filter((file) => file.endsWith('.ts'));
    const read = sources.flatMap((file) =>
      [
        ...readFileSync(join(ROOT, 'test', file), 'utf8').matchAll(
          /^(?!\s*\/[/*]).*[fF]ixture(?:Path)?\('formats\/(.+?)'\)/gm,
        ),
      ].map(([, name]) => name),
    );
    expect(missing(names, read)).toEqual([]);
  });
});

describe('JSON keeps its fields', () => {
  test("the editor's export", () => {
    expect(
      missing(RELEASED.report, Object.keys(JSON.parse(toJsonReport({ reports: [], skipped: 0, failures: [] }, '1')))),
    ).toEqual([]);
  });

  test.each(Object.entries(RELEASED.json))('%s', async (command, fields) => {
    const cwd = folderWith({
      'k.json': JSON.stringify(ESSAYS[0].key),
      'other.json': fixture('files/key.json'),
      'a.txt': ESSAYS[0].text,
      'a.html': `<p>${ESSAYS[0].text}</p>`,
      'log.jsonl': JSON.stringify({ text: ESSAYS[0].text }),
      'message.txt': fixture('files/message.txt'),
      'record.json': JSON.stringify(RECORD_KEY),
      'readers.json': JSON.stringify(keyFor('copies')),
      'code.py': AGENTS_CODE,
      'choices.txt': jsonLinesFixture('choices/dense.jsonl')[0].choices,
    });
    const { stdout } = await filigree(
      command.split(' ').map((word) => word.replace('MODEL', MODEL).replace('FROZEN', fixturePath('formats'))),
      { cwd },
    );
    expect(missing(fields, fieldsOf(JSON.parse(stdout)))).toEqual([]);
  });
});

test('the server keeps its routes, and the fields of their answers', async () => {
  const key = join(ROOT, 'media/sample/key.json');
  const server = spawn(process.execPath, [
    join(DIST, 'cli.js'),
    'serve',
    '--key',
    key,
    '--port',
    '0',
    '--model',
    MODEL,
    '--device',
    'cpu',
  ]);
  onTestFinished(() => void server.kill('SIGKILL'));
  const url = /http\S+/.exec(await once(server.stdout, 'data'))[0];
  for (const { path, body, fields } of RELEASED.routes) {
    const answer = await fetch(url + path, body && { method: 'POST', body: JSON.stringify(body) });
    const present = fields.length > 0 ? fieldsOf(await answer.json()) : (await answer.text(), []);
    expect([path, answer.status, missing(fields, present)]).toEqual([path, 200, []]);
  }
});
