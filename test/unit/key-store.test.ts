import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { fingerprintOf, tiedToFolder } from '../../src/core/keys/key';
import { formatKeyFile } from '../../src/core/keys/key-file';
import { KeyRecords } from '../../src/extension/keys/key-records';
import { KeyStore } from '../../src/extension/keys/key-store';
import { keyFromFile } from '../../src/key-import/locate-key';
import { folderWith } from '../support/files';
import { fixture, keyFor } from '../support/texts';

const SLOT = 'filigree.keys';
const KEY = JSON.parse(fixture('formats/key-v1.json'));
const [a, b] = [keyFor('a'), keyFor('b')];

/** As in VS Code's LocalStorageSecretStorageProvider, a tab reads all secrets once, and saves all of its own copy. */
function browser(secrets = {}) {
  const disk = { secrets, folder: join(folderWith({}), 'keys') };
  const open = () => {
    const own = { ...disk.secrets };
    const storage = {
      get: async (slot) => own[slot],
      store: async (slot, value) => void (disk.secrets = { ...Object.assign(own, { [slot]: value }) }),
      onDidChange: () => ({ dispose() {} }),
    };
    return new KeyStore(storage, Object.assign(new KeyRecords(disk.folder), { watch: () => () => {} }));
  };
  return Object.assign(disk, { open });
}
const names = async (store) => (await store.ring()).keys.map(({ name }) => name);

test('a store with no records opens whole, and what a change leaves is still in its format', async () => {
  const frozen = fixture('formats/key-store-v1.json').toString();
  const disk = browser({ [SLOT]: frozen });
  expect(await disk.open().ring()).toMatchObject({ keys: JSON.parse(frozen).keys, active: KEY, missing: [] });
  await disk.open().add(a);
  expect(JSON.parse(disk.secrets[SLOT])).toMatchObject({
    ...JSON.parse(frozen),
    keys: [...JSON.parse(frozen).keys, a],
  });
  disk.secrets = {};
  expect((await disk.open().ring()).missing.map(({ name }) => name).sort()).toEqual(['first', 'key a', 'mine']);
});

test.each([
  ['with', {}],
  ['without', { [SLOT]: undefined }],
])('the frozen records open %s the store beside them', async (_, change) => {
  const { secrets, records } = JSON.parse(fixture('formats/key-records-v1.json'));
  const disk = browser({ ...secrets, ...change });
  mkdirSync(disk.folder);
  for (const record of records) writeFileSync(join(disk.folder, `${record.fingerprint}.json`), JSON.stringify(record));
  expect(await disk.open().ring()).toMatchObject({
    keys: [KEY],
    active: KEY,
    backedUp: new Set([fingerprintOf(KEY)]),
    missing: [],
  });
});

test('adds, renames, chooses and deletes, and no key is used for writing unless it was chosen', async () => {
  const store = browser().open();
  await Promise.all([store.add(a), store.add({ ...b, name: 'key a' }), store.add({ ...a, name: 'the same secret' })]);
  expect(await names(store)).toEqual(['key a', 'key a (2)']);
  expect((await store.ring()).active).toBeUndefined();
  await store.choose(a);
  await store.choose(b);
  await store.rename(b, 'work');
  expect((await store.ring()).active.name).toBe('work');
  await store.delete(b);
  expect(await store.ring()).toMatchObject({ keys: [a], active: undefined, missing: [] });
  await store.add(b);
  expect((await store.ring()).active).toBeUndefined();
});

test('tabs that add and delete keys in any order lose none, and bring none back', async () => {
  const step = fc.record({ tab: fc.nat(2), seed: fc.nat(4), does: fc.constantFrom('add', 'add', 'delete', 'reload') });
  const property = fc.asyncProperty(fc.array(step, { maxLength: 12 }), async (steps) => {
    const disk = browser();
    await disk.open().prepareForOtherTabs();
    const [tabs, held] = [[disk.open(), disk.open(), disk.open()], new Set()];
    for (const { tab, seed, does } of steps) {
      const key = keyFor(seed);
      if (does === 'reload') tabs[tab] = disk.open();
      else if (does === 'add') await tabs[tab].add(key).then(() => held.add(key.name));
      else if (held.delete(key.name)) await tabs[tab].delete(key);
    }
    expect((await names(disk.open())).sort()).toEqual([...held].sort());
  });
  await fc.assert(property);
});

test('a dropped secret is reported until the key is imported or forgotten, and no record holds a secret', async () => {
  const disk = browser();
  for (const key of [a, b]) await disk.open().add(key);
  const onDisk = readdirSync(disk.folder).map((name) => readFileSync(join(disk.folder, name), 'utf8'));
  expect(onDisk.join()).not.toContain(a.params.secret);
  disk.secrets = {};
  // A loss that is older than the window does not make it stale.
  await expect.poll(() => Date.now()).toBeGreaterThan(Math.max(...onDisk.map((json) => JSON.parse(json).changedAt)));
  const store = disk.open();
  expect((await store.ring()).missing).toHaveLength(2);
  await store.add(a, true);
  const { keys, missing } = await store.ring();
  expect([keys, missing]).toEqual([[a], [{ name: b.name, fingerprint: fingerprintOf(b) }]]);
  await store.forget(missing[0]);
  expect((await disk.open().ring()).missing).toEqual([]);
});

test('a key from a later version is flagged and kept', async () => {
  const future = { filigree: 1, name: 'x', scheme: 'future', params: {} };
  const disk = browser({ [SLOT]: JSON.stringify({ version: 1, keys: [future] }) });
  await disk.open().add(KEY);
  expect(JSON.parse(disk.secrets[SLOT]).keys).toEqual([future, KEY]);
  expect((await disk.open().ring()).unreadable).toMatchObject([{ name: 'x' }]);
});

test.each(['{"version":2,"keys":[]}', '{"vers'])('the unreadable store %s is never overwritten', async (stored) => {
  const disk = browser({ [SLOT]: stored });
  await expect(disk.open().add(KEY)).rejects.toThrow('left untouched');
  expect(disk.secrets[SLOT]).toBe(stored);
});

describe('a key file with a relative tokenizer', () => {
  const file = { filigree: 1, name: 'theirs', scheme: 'vllm', params: { key: '42' }, tokenizer: './tokenizer' };
  const read = (text, folder) => keyFromFile(Buffer.from(text), join(folder, 'key.json'));
  const copy = (contents = '{}') => read(JSON.stringify(file), folderWith({ 'tokenizer/tokenizer.json': contents }));

  test('has one fingerprint in any folder, and once exported', () => {
    const [first, second] = [copy(), copy()];
    const exported = read(formatKeyFile(first), folderWith({}));
    expect(second.tokenizer).not.toBe(first.tokenizer);
    expect(exported).toEqual(first);
    expect([second, exported].map(fingerprintOf)).toEqual([fingerprintOf(first), fingerprintOf(first)]);
  });

  test('is stored once, follows its folder, and is another key beside another tokenizer', async () => {
    const store = browser().open();
    const [first, moved] = [copy(), copy()];
    await store.add(first);
    expect(await store.add(copy())).toEqual(first);
    rmSync(first.tokenizer, { recursive: true });
    await store.add(moved);
    expect((await store.ring()).keys).toEqual([moved]);
    await store.add(copy('{"other": 1}'));
    expect(await names(store)).toEqual(['theirs', 'theirs (2)']);
  });

  test('still matches what was stored under its full path, also when that has gone missing', async () => {
    const [disk, key] = [browser(), copy()];
    const stored = await disk.open().add(tiedToFolder(key));
    expect(await disk.open().add(key)).toEqual(stored);
    disk.secrets = {};
    await disk.open().add(key);
    expect(await disk.open().ring()).toMatchObject({ keys: [stored], missing: [] });
  });
});

test('a key is backed up for as long as a file is known to hold it', async () => {
  const disk = browser();
  await disk.open().add(a);
  await disk.open().setBackups(a, ['file:///a.json']);
  expect([await disk.open().backupsOf(a), (await disk.open().ring()).backedUp.size]).toEqual([['file:///a.json'], 1]);
  await disk.open().setBackups(a, []);
  expect((await disk.open().ring()).backedUp.size).toBe(0);
});
