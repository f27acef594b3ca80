import { appendFileSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseHTML } from 'linkedom';
import { describe, expect, test } from 'vitest';
import { formatKeyFile } from '../../src/core/keys/key-file';
import { openServerWriter } from '../../src/engines/remote/server-writer';
import { parsePythonLiteral } from '../../src/lab/config/python-literal';
import { describeProgress } from '../../src/lab/progress';
import { labFolder, runIn, wordWriter } from '../support/lab';
import { startServer } from '../support/server-stand-in';
import { fixture, keyFor, ROOT } from '../support/texts';

const output = (folder, name) => readFileSync(join(folder, 'results', name), 'utf8');
const inBothTests = (row) => ['scan', 'own'].map((name) => ({ ...row, test: name }));
const tsvIn = (folder, name) => {
  const [columns, ...lines] = output(folder, name)
    .trimEnd()
    .split('\n')
    .map((line) => line.split('\t'));
  return lines.map((fields) => Object.fromEntries(columns.map((column, at) => [column, fields[at]])));
};

test('marks are found, attacks cost them, and unmarked texts pass', async () => {
  const watermark = ['filigree-1', 'vllm', { scheme: 'transformers-greenlist', params: { bias: 5 } }];
  const folder = labFolder({
    watermark,
    texts: 12,
    pvalue: 0.001,
    tests: ['ars'],
    attacks: ['typo:0.5', 'rewrap', 'paraphrase'],
  });
  const { rows, baselines, best } = await runIn(folder);
  expect(rows.map(({ entry, test }) => `${entry} ${test}`)).toEqual([
    'filigree-1 scan',
    'filigree-1 own',
    'filigree-1 ars',
    'vllm scan',
    'vllm own',
    'vllm ars',
    'transformers-greenlist scan',
    'transformers-greenlist own',
  ]);
  expect(baselines).toMatchObject([{ texts: 12, meanTokens: 40 }]);
  for (const { detected, falseAlarms, size, byLength, attacks, tamperResistance } of rows) {
    expect([detected.value, falseAlarms.value, byLength[0].detected.value < 0.5, size.high <= 40]).toEqual([
      1,
      0,
      true,
      true,
    ]);
    expect(attacks.map((attack) => attack.detected.value < 0.2)).toEqual([true, false, true]);
    expect(attacks[0].relativeQuality).toBeLessThan(0.1);
    expect(tamperResistance.value).toBeGreaterThan(0.45);
  }
  expect(best.some(({ row }) => row !== undefined)).toBe(true);
});

test('a strong entry is found at temperature 0, and one of another scheme is left out', async () => {
  const watermark = [
    'filigree-1',
    { scheme: 'filigree-1', strength: 'strong' },
    { scheme: 'vllm', strength: 'strong' },
  ];
  const { rows, warnings } = await runIn(labFolder({ watermark, temperatures: [0], pvalue: 0.001 }));
  expect(rows.map(({ entry, detected }) => [entry, detected.value])).toEqual([
    ...Array(2).fill(['filigree-1', 0]),
    ...Array(2).fill(['filigree-1 strong', 1]),
  ]);
  expect(warnings).toEqual([expect.stringMatching(/"vllm strong".*need a filigree-1 key/)]);
});

test('marked and unmarked texts get the same prompts and settings', async () => {
  const writer = wordWriter();
  await runIn(labFolder({ temperatures: [0.5, 1] }), { writer });
  const requestsOf = (name) =>
    writer.finished
      .map(JSON.parse)
      .filter(([key]) => key === name)
      .map((request) => JSON.stringify(request.slice(1)))
      .sort();
  expect(requestsOf(null)).toHaveLength(8);
  expect(requestsOf(null)).toEqual(requestsOf('filigree-1'));
});

test('settings that turn out to be of no use are named', async () => {
  const { warnings } = await runIn(
    labFolder({ watermark: 'transformers-synthid', texts: 1, threads: 60, tests: 'ars' }),
  );
  expect(warnings).toEqual([expect.stringContaining('threads'), expect.stringContaining('tests ars')]);
});

describe('resuming', () => {
  const settings = { watermark: ['filigree-1', 'vllm'], attacks: ['translation:French', 'typo:0.1'] };

  test('gives the results of an unbroken run, and does nothing twice', async () => {
    const [whole, broken] = [labFolder(settings), labFolder(settings)];
    const reference = wordWriter();
    await runIn(whole, { writer: reference });
    const stop = new AbortController();
    const writer = wordWriter((count) => count === 5 && stop.abort());
    await expect(runIn(broken, { writer, signal: stop.signal })).rejects.toThrow(/Cancelled|abort/);
    appendFileSync(join(broken, 'results', 'journal.jsonl'), '{"step":"write","id":"cut o');
    const progress = [];
    await runIn(broken, { writer, onProgress: (event) => progress.push(event) });
    expect(progress[0].done).toBeGreaterThanOrEqual(5);
    await runIn(broken, { writer });
    expect(writer.finished.toSorted()).toEqual(reference.finished.toSorted());
    for (const name of ['results.json', 'detect.tsv', 'report.html'])
      expect(output(broken, name)).toBe(output(whole, name));
  });

  test('after a change of the config does only what is new', async () => {
    const folder = labFolder();
    const writer = wordWriter();
    const change = (from, to) =>
      writeFileSync(join(folder, 'config.yml'), readFileSync(join(folder, 'config.yml'), 'utf8').replace(from, to));
    await runIn(folder, { writer });
    change('texts: 4', 'texts: 5');
    const { samples } = await runIn(folder, { writer });
    expect(writer.finished).toHaveLength(10);
    change('texts: 5', 'texts: 5\nseed: 1');
    expect((await runIn(folder, { writer })).samples[0].text).not.toBe(samples[0].text);
    expect(writer.finished).toHaveLength(20);
  });

  test('progress tells the time left', () => {
    const say = (secondsLeft) => describeProgress({ stage: 'write', done: 1, total: 9, secondsLeft });
    expect([undefined, 20, 600, 7500].map(say)).toEqual(
      ['', ', about 20 s left', ', about 10 min left', ', about 2 h 5 min left'].map(
        (left) => `Writing: 1 of 9${left}`,
      ),
    );
  });
});

test("specs run with their verifiers, and the results are in MarkMyWords' formats", async () => {
  const specs = [
    "{'generator': 'exponential', 'hash_len': 2, 'randomize': True, 'verifiers': [{'verifier': 'Theoretical', 'log': True}]}",
    "{'generator': 'its', 'rng': 'External', 'key_len': 64, 'secret_key': 987654321, 'verifiers': [{'verifier': 'Empirical'}]}",
  ];
  const folder = labFolder({ watermark: 'specs', texts: 2, attacks: ['lowercase'] }, { specs: specs.join('\n') });
  const { rows } = await runIn(folder);
  expect(rows.map(({ test, detected }) => [test.split(' ')[0], detected.value])).toEqual([
    ['scan', 1],
    ['own', 1],
    ['theoretical', 1],
    ['scan', 1],
    ['own', 1],
    ['empirical', 1],
  ]);
  const lines = tsvIn(folder, 'detect.tsv');
  expect(Object.keys(lines[0]).join(' ')).toBe(
    'watermark key id attack prompt response rating pvalue efficiency token_count entropy spike_entropy temp',
  );
  expect(lines).toHaveLength(2 + 2 * 2 * 2 * 3);
  expect(lines[0]).toMatchObject({ watermark: '-', attack: '-', pvalue: '-', token_count: '40', temp: '1' });
  expect(parsePythonLiteral(lines[1].watermark)).toMatchObject({
    generator: 'exponential',
    hash_len: 2,
    temp: 1,
    pvalue: 0.01,
  });
  expect(lines[1].key).toMatch(/^\d+$/);
  expect(lines.at(-1)).toMatchObject({ key: '-', attack: 'LowercaseAttack' });
  expect(tsvIn(folder, 'full/results.tsv').map(({ efficiency }) => Number(efficiency))).toEqual(
    rows.map(({ size }) => size.value),
  );
  expect(tsvIn(folder, 'full/aggregate_results.tsv')[0]).toMatchObject({
    axis: "('generator',)",
    value: "('exponential',)",
  });
});

test("users' text stays text in the page and the spreadsheets, and secrets stay out", async () => {
  const name = '=1+1"><img src=x>&lt;';
  const key = { ...keyFor('hidden'), name };
  const prompt = ' @cmd\t<script>alert(1)</script>\n';
  const files = {
    'k.json': formatKeyFile(key),
    '-own&.jsonl': JSON.stringify({ prompt }),
    specs: "{'generator': 'its', 'secret_key': 987654321}",
  };
  const folder = labFolder(
    { watermark: ['k.json', 'specs'], tasks: '-own&.jsonl', texts: 2, tests: 'sum', attacks: 'comment' },
    files,
  );
  await runIn(folder);
  const { document } = parseHTML(output(folder, 'report.html'));
  expect(document.querySelectorAll('script, img, link, [src], [href]')).toHaveLength(0);
  expect(
    [...document.querySelectorAll('figure > svg')].map((chart) => chart.getAttribute('aria-label')).slice(0, 3),
  ).toEqual(['Marked texts detected, against length', 'Size against quality', 'Detection under each attack']);
  expect(document.querySelector('figcaption span').textContent.trim().endsWith(name)).toBe(true);
  expect(document.querySelector('pre').textContent).toBe(prompt);
  expect(document.querySelectorAll('pre .strong').length).toBeGreaterThan(0);
  for (const file of readdirSync(join(folder, 'results'), { recursive: true }).filter((path) => path.includes('.'))) {
    const content = output(folder, file);
    expect(content).not.toMatch(new RegExp(`${key.params.secret}|987654321`));
    if (file.endsWith('.csv')) expect(content).not.toMatch(/(^|,)"?\s*[=+@-]/m);
    if (file.endsWith('.tsv')) expect(content).not.toMatch(/(^|\t) *([=+@"]|-[^\t\n])/m);
  }
});

describe('a judge', () => {
  const judgeWho = (reply) => ({
    name: 'Judge',
    identity: 'judge',
    concurrency: 2,
    write: async ({ prompt }) => ({ text: reply(prompt.messages[0].content) }),
  });

  test('grades each text', async () => {
    const judge = judgeWho((request) => (/Answer:\n(\S+) \1/.test(request) ? 'Grade: 20' : '80'));
    const results = await runIn(labFolder({ quality_metric: 'llm', attacks: 'swap:1/0/0/0' }), { judge });
    expect(results).toMatchObject({
      judge: 'Judge',
      warnings: [],
      rows: inBothTests({ quality: { value: 0.8 }, attacks: [{ relativeQuality: 0.25, usable: false }] }),
    });
  });

  test('who gives no grades is replaced by perplexity, with a warning', async () => {
    const results = await runIn(labFolder({ quality_metric: 'llm' }), { judge: judgeWho(() => 'It is fine.') });
    expect(results).toMatchObject({
      qualityMetric: 'ppl',
      warnings: [expect.stringContaining('Judge gave no grade for 8 of 8')],
    });
  });
});

test('a server gets several requests at a time, and only the entries that it can write', async () => {
  const { url } = await startServer('vllm');
  const server = await openServerWriter({ url, timeoutMs: 60_000 });
  let [open, most] = [0, 0];
  const write = (...args) => {
    most = Math.max(most, ++open);
    return server.write(...args).finally(() => open--);
  };
  const folder = labFolder({
    watermark: ['filigree-1', 'transformers-synthid'],
    baseline: false,
    top_k: 0,
    threads: 3,
  });
  const results = await runIn(folder, { writer: Object.assign(Object.create(server), { write }) });
  expect(most).toBe(3);
  expect(results).toMatchObject({
    qualityMetric: 'repetition',
    baselines: [],
    rows: inBothTests({ detected: { value: 1 }, falseAlarms: { value: 0 } }),
  });
  expect(results.warnings).toEqual([expect.stringContaining('"transformers-synthid"'), expect.stringContaining('ppl')]);
});

test("Huffman codes for another model's tokens leave their entry out, with a warning", async () => {
  const files = { specs: "{'generator': 'binary', 'hash_len': 1}", codes: '0 -1\n1 0\n1 1\n1.5\n' };
  const results = await runIn(
    labFolder({ watermark: ['specs', 'filigree-1'], huffman_coding: 'codes', texts: 1 }, files),
  );
  expect(results).toMatchObject({
    rows: inBothTests({ entry: 'filigree-1' }),
    warnings: [expect.stringContaining('Huffman codes for 3 tokens')],
  });
});

describe('a custom scheme', () => {
  const example = /```js\n([^]*?)```/.exec(readFileSync(join(ROOT, 'docs', 'lab.md'), 'utf8'))[1];
  const run = (source) =>
    runIn(labFolder({ watermark: 'soft-list.mjs', max_new_tokens: 60 }, { 'soft-list.mjs': source }));

  test('from the docs competes', async () => {
    expect((await run(example)).rows).toMatchObject(
      inBothTests({ entry: 'soft-list', detected: { value: 1 }, falseAlarms: { value: 0 } }),
    );
  });

  test.each([
    ['1 - uniform', '(1 - uniform) / 2', 'would raise false alarms'],
    ['1 - uniform', 'uniform.no.such', 'failed (Cannot read'],
    ['p * Math', '-p * Math', 'one weight for each token'],
    ['context: 2', 'context: -1', 'context must be a whole number'],
    ['export default', 'export {', 'cannot be loaded'],
  ])('is refused if %j becomes %j', async (from, to, cause) => {
    await expect(run(example.replace(from, to))).rejects.toThrow(cause);
  });
});

test('a run goes on from the frozen journal, and writes none of its texts again', async () => {
  const folder = labFolder({ texts: 2 }, { 'results/journal.jsonl': fixture('formats/journal-v1.jsonl') });
  const writer = { ...wordWriter(), identity: 'frozen' };
  const { rows } = await runIn(folder, { writer });
  expect(writer.finished).toEqual([]);
  expect(rows[0].detected.value).toBe(1);
});
