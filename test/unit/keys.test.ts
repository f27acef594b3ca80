import { describe, expect, test } from 'vitest';
import { detect } from '../../src/core/detection/detect';
import { formatKeyFile, parseKeyFile } from '../../src/core/keys/key-file';
import { createKey, fingerprintOf } from '../../src/core/keys/key';
import { KeyStore } from '../../src/extension/keys/key-store';
import { fixture, keyFor } from '../support/texts';

const FILE = fixture('formats/key-v1.json').toString();
const KEY = JSON.parse(FILE);
const SECRET = KEY.params.secret;
const parse = (contents) => parseKeyFile(Buffer.from(contents), 'k.json');

describe('key files', () => {
  test('the frozen format opens, is written back the same, and keeps its fingerprint', () => {
    expect(formatKeyFile(parse(FILE))).toBe(FILE);
    expect(fingerprintOf(parse(FILE))).toBe('13c0f25be146c3e3');
  });

  test.each([
    ['Notepad', `\ufeff${FILE.replaceAll('\n', '\r\n')}`],
    ["PowerShell's >", Buffer.from(`\ufeff${FILE}`, 'utf16le')],
    ['UTF-16 with no mark', Buffer.from(FILE, 'utf16le').swap16()],
    ['upper-case digits', FILE.replace(SECRET, SECRET.toUpperCase())],
    ['no context', JSON.stringify({ ...KEY, params: { secret: SECRET } })],
  ])('%s', (_, contents) => {
    expect(parse(contents)).toEqual(KEY);
  });

  test.each([
    ['', 'it is empty'],
    [FILE.slice(0, -20), 'not valid JSON'],
    [SECRET, 'not valid JSON'],
    ['[]', 'must be a JSON object'],
    [FILE.replace('0f"', '0"'), '"params.secret" must be 32 hex digits'],
    [FILE.replace(': 2', ': 4'), '"params.context" must be 1, 2 or 3'],
    [FILE.replace('context', 'contxt'), 'unknown field "contxt"'],
    [FILE.replace(': 1', ': 2'), 'newer Filigree'],
    [FILE.replace('filigree-1', 'other'), 'no scheme "other"'],
    [FILE.replace('mine', '\\u001b[2J'), 'control characters'],
  ])('malformed file %# gets the cause, and not its secret', (contents, cause) => {
    expect(() => parse(contents)).toThrow(cause);
    expect(() => parse(contents)).not.toThrow(SECRET.slice(0, 10));
  });

  test('new keys differ, and any name survives an ASCII-only file', () => {
    const key = createKey('Zoë’s 鍵');
    expect(formatKeyFile(key)).toMatch(/^[\n -~]*$/);
    expect(parse(formatKeyFile(key))).toEqual(key);
    expect(createKey('a').params.secret).not.toBe(key.params.secret);
  });

  test('a report holds no secret', () => {
    expect(JSON.stringify(detect('some words to score', [KEY]))).not.toContain(SECRET);
  });
});

describe('the key store', () => {
  function secretsHolding(value) {
    const listeners = [];
    return {
      get: async () => value,
      store: async (key, next) => {
        value = next;
        listeners.forEach((listener) => listener({ key }));
      },
      onDidChange: (listener) => listeners.push(listener),
    };
  }
  const names = async (store) => (await store.ring()).keys.map(({ name }) => name);

  test('the frozen format opens whole', async () => {
    const { keys, active } = await new KeyStore(secretsHolding(fixture('formats/key-store-v1.json').toString())).ring();
    expect(keys.map(({ name, params }) => [name, params.context])).toEqual([
      ['first', 1],
      ['mine', 2],
    ]);
    expect(active).toEqual(KEY);
  });

  test('adds, renames, chooses and deletes', async () => {
    const store = new KeyStore(secretsHolding(undefined));
    const [a, b] = [keyFor('a'), { ...keyFor('b'), name: 'key a' }];
    await Promise.all([store.add(a), store.add(b), store.add({ ...a, name: 'the same secret' })]);
    expect(await names(store)).toEqual(['key a', 'key a (2)']);
    await store.choose(b);
    await store.rename(b, 'work');
    expect((await store.ring()).active.name).toBe('work');
    await store.delete(b);
    expect(await store.ring()).toEqual({ keys: [a], active: a });
  });

  test("two windows see and keep each other's keys", async () => {
    const secrets = secretsHolding(undefined);
    const [one, two] = [new KeyStore(secrets), new KeyStore(secrets)];
    await two.ring();
    await one.add(keyFor('a'));
    await two.add(keyFor('b'));
    expect(await names(one)).toEqual(['key a', 'key b']);
  });

  test('a key from a later version is kept', async () => {
    const future = { filigree: 1, name: 'x', scheme: 'future', params: {} };
    const secrets = secretsHolding(JSON.stringify({ version: 1, keys: [future] }));
    await new KeyStore(secrets).add(KEY);
    expect(JSON.parse(await secrets.get()).keys).toEqual([future, KEY]);
  });

  test.each(['{"version":2,"keys":[]}', '{"vers'])('the unreadable store %s is never overwritten', async (stored) => {
    const secrets = secretsHolding(stored);
    await expect(new KeyStore(secrets).add(KEY)).rejects.toThrow('left untouched');
    expect(await secrets.get()).toBe(stored);
  });
});
