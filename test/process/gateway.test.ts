// The commands around a gateway: tags, signed results, exported keys, and the built server.
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startServe } from '../../scripts/lib/serve';
import { textThrough } from '../../scripts/servers/chat-clients';
import { repliesIn, startUpstream } from '../../scripts/servers/chat-upstream';
import { formatKeyFile } from '../../src/core/keys/key-file';
import { tagKey } from '../../src/core/keys/tags';
import { folderWith } from '../support/files';
import { filigree, MODEL } from '../support/processes';
import { fixture, keyFor, markedText } from '../support/texts';

const key = keyFor('service');
const [{ text: ESSAY }] = repliesIn('dense');

function workspace(more) {
  const cwd = folderWith({
    'k.json': formatKeyFile(key),
    'tags.txt': 'acme\r\nrival\r\n',
    'a.txt': markedText(tagKey(key, 'acme'), 80),
    ...more,
  });
  return { cwd, run: (line, options) => filigree(line.split(' '), { cwd, ...options }) };
}

test("a reply is marked with its tag, which the customer's exported key finds, and the log holds no text or key", async () => {
  let release;
  const upstream = await startUpstream(({ toReword }) =>
    toReword ? new Promise((resolve) => (release = resolve)) : false,
  );
  onTestFinished(upstream.stop);
  const { cwd, run } = workspace();
  const { url, child, log } = await startServe(['--key', 'k.json', '--upstream', `${upstream.url}/v1`], cwd, {
    FILIGREE_API_KEY: 'sesame',
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  expect((await fetch(`${url}/ready`)).status).toBe(200);
  await fetch(`${url}/v1/files/Boredom?key=sesame`);
  const reply = textThrough(url, { api: 'messages', message: ESSAY, headers: { 'x-filigree-tag': 'acme' } });

  // It is told to stop while it waits for the wordings.
  await expect.poll(() => release).toBeDefined();
  const closed = once(child, 'close');
  child.kill('SIGTERM');
  await expect.poll(log).toContain('Finishing');
  release();
  const input = await reply;
  expect((await closed)[0]).toBe(0);

  await run('key export k.json --tag acme --out acme.json');
  const found = async (flags) => JSON.parse((await run(`detect ${flags} --json -`, { input })).stdout);
  const reports = await Promise.all(
    ['--key k.json --tags tags.txt', '--key acme.json', '--key k.json --tag rival'].map(found),
  );
  expect(reports.map(({ verdict, tag }) => tag ?? verdict)).toEqual(['acme', 'marked', 'not-found']);
  const lines = log()
    .match(/^\{.*/gm)
    .map((line) => JSON.parse(line));
  expect(lines).toMatchObject([
    { route: 'other' },
    { route: '/messages', status: 200, tag: 'acme', watermark: 'marked' },
  ]);
  expect(log()).not.toMatch(/Boredom|sesame|client-key/);
});

test('a detector needs no model, and checks with every key', async () => {
  const { cwd } = workspace({ 'new.json': formatKeyFile(keyFor('new')) });
  const { url, child } = await startServe('--key new.json --key k.json --tag acme --detect-only'.split(' '), cwd, {
    FILIGREE_CACHE: cwd,
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  const body = JSON.stringify({ file: readFileSync(join(cwd, 'a.txt'), 'base64') });
  expect(await (await fetch(`${url}/v1/detect`, { method: 'POST', body })).json()).toMatchObject({
    verdict: 'marked',
    tag: 'acme',
  });
});

test.each([
  ['--upstream ftp://127.0.0.1', 'must start with http'],
  ['--upstream http://127.0.0.1:1 --detect-only', 'cannot be used with'],
  ['--upstream http://127.0.0.1:1 --host 0.0.0.0', 'needs a bearer token'],
  ['--strict', 'Give --upstream too'],
  ['--detect-only --sign-with k.json', 'not a private Ed25519 key'],
])('serve %s is refused', async (flags, cause) => {
  expect(await workspace().run(`serve --key k.json --port 0 ${flags}`)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(cause),
  });
});

describe('a signed result', () => {
  test.each([
    ['--json', '"verdict":"marked"', '"verdict":"not-found"'],
    ['--format html', 'Chance', 'Luck'],
  ])('of detect %s holds for its content, its key and its own words alone', async (format, word, other) => {
    const { cwd, run } = workspace({ 'b.txt': 'Another text' });
    for (const name of ['own', 'other'])
      writeFileSync(join(cwd, `${name}.pub`), (await run(`key signing --out ${name}.pem`)).stdout);
    const { stdout: input } = await run(`detect --key k.json --tags tags.txt --sign-with own.pem ${format} a.txt`);
    const verify = (rest, text = input) => run(`verify --public-key ${rest}`, { input: text });
    expect(await verify('own.pub - a.txt', input.replaceAll('\n', '\r\n'))).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('Valid. Marked, with the tag "acme".'),
    });
    const refused = [verify('other.pub -'), verify('own.pub - b.txt'), verify('own.pub -', input.replace(word, other))];
    expect((await Promise.all(refused)).map(({ status, stdout }) => [status, stdout.slice(0, 9)])).toEqual(
      Array(3).fill([1, 'Not valid']),
    );
    expect((await verify('own.pub -', '{"verdict":"marked"}')).status).toBe(2);
  });

  test('of the first version still verifies, and one with no signature does not', async () => {
    const { publicKey, content, jws, claims, report } = JSON.parse(fixture('formats/signed-result-1.json'));
    const header = Buffer.from('{"alg":"none","typ":"filigree-result+jwt"}').toString('base64url');
    const { run } = workspace({
      'key.pub': publicKey,
      'a.txt': content,
      jws,
      report,
      none: `${header}.${jws.split('.')[1]}.`,
    });
    expect(JSON.parse((await run('verify --public-key key.pub --json jws a.txt')).stdout)).toEqual({
      valid: true,
      claims,
    });
    expect([
      (await run('verify --public-key key.pub report a.txt')).status,
      (await run('verify --public-key key.pub none')).status,
    ]).toEqual([0, 1]);
  });
});

test.each([
  ['vllm', 'vllm', /"key": \d{8,},/],
  ['sglang', 'sglang', /"key": "[0-9a-f]{16}"/],
  ['transformers-greenlist', 'transformers', /"watermarking_config": [^]*"hashing_key": \d/],
  ['transformers-synthid', 'transformers', /"watermarking_config": [^]*"keys": \[\s+\d/],
])('a key for %s goes out to %s and comes back the same', async (scheme, engine, form) => {
  const { cwd, run } = workspace();
  await run(`key new --scheme ${scheme} --tokenizer ${MODEL} --out own.json`);
  const { stdout: input } = await run(`key export own.json --format ${engine}`);
  const back = JSON.parse((await run(`key import --tokenizer ${MODEL} -`, { input })).stdout);
  expect(input).toMatch(form);
  expect({ ...back, name: 'mine' }).toEqual(JSON.parse(readFileSync(join(cwd, 'own.json'), 'utf8')));
  expect((await run(`key export k.json --format ${engine}`)).stderr).toContain(`which ${engine} cannot write`);
});
