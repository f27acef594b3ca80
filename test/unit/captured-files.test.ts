import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { detect } from '../../src/core/detection/detect';
import { parseKeyFile } from '../../src/core/keys/key-file';
import { reportOn } from '../support/files';
import { fixture, ROOT } from '../support/texts';

const keys = [parseKeyFile(fixture('files/key.json'), 'key')];
const right = detect(fixture('files/en.txt').toString(), keys).log10P;

// Each holds en.txt. Those named after script, tmux, asciinema, mpack and uuencode were made by these programs.
describe.each(readdirSync(join(ROOT, 'test', 'fixtures', 'files', 'captured')))('%s', (name) => {
  test.each([name, '-', 'renamed.txt', 'renamed.eml'])('scores as its text does under the name %s', async (given) => {
    const { log10P, passages, unread } = await reportOn(given, fixture(`files/captured/${name}`), keys);
    expect(Math.abs(log10P / right - 1)).toBeLessThan(0.1);
    expect([passages.length, unread]).toEqual([1, undefined]);
  });
});

test.each(['stream.txt', 'ansi-ollama.txt', 'folded.eml', 'spin.cast'])('%s outweighs a wrong name', async (name) => {
  for (const given of ['a.json', 'a.log', 'a.md', 'a.csv', 'a.html'])
    expect((await reportOn(given, fixture(`files/captured/${name}`), keys)).log10P).toBeLessThan(0.9 * right);
});
