import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openTokenizer } from '../../src/tokenizers/tokenizer-folder';
import { labFolder } from '../support/lab';
import { filigree, MODEL } from '../support/processes';
import { startServer } from '../support/server-stand-in';
import { tokenizerFolder } from '../support/token-texts';

const SCHEME = `export default { context: 1, chance: (u) => 1 - u, reweight: ({ probabilities, uniforms }) => probabilities.map((p, at) => p * uniforms[at] ** 20) };`;

test('a run with the real model is killed, and resumes with nothing lost or done twice', async () => {
  const settings = {
    watermark: ['filigree-1', 'own.mjs'],
    texts: 7,
    max_new_tokens: 32,
    min_new_tokens: 32,
    top_k: 50,
    attacks: ['rewrap'],
  };
  const cwd = labFolder(settings, { 'own.mjs': SCHEME });
  const path = join(cwd, 'results', 'journal.jsonl');
  const written = () =>
    existsSync(path)
      ? readFileSync(path, 'utf8')
          .split('\n')
          .filter((line) => line.startsWith('{"step":"write"'))
      : [];
  const args = ['lab', 'run', 'config.yml', '--model', MODEL, '--json'];
  let child;
  const killed = filigree(args, { cwd, onStart: (started) => (child = started) });
  await expect.poll(() => written().length, { interval: 10 }).toBeGreaterThan(0);
  child.kill('SIGKILL');
  await killed;
  const kept = written();

  const { status, stdout, stderr } = await filigree(args, { cwd });
  expect([status, stderr]).toEqual([0, expect.stringContaining('report.html')]);
  expect(written().slice(0, kept.length)).toEqual(kept);
  expect(written()).toHaveLength(21);
  const { rows, model } = JSON.parse(stdout);
  expect([model, ...rows.map(({ entry, detected }) => [entry, detected.value > 0.5])]).toEqual([
    'SmolLM2-135M-Instruct',
    ...Array(2).fill(['filigree-1', true]),
    ...Array(2).fill(['own', true]),
  ]);
});

test('an API key goes only to the server that the command line names for it', async () => {
  const options = { apiKey: 'one', tokenizer: openTokenizer(tokenizerFolder('gpt2')) };
  const [writer, judge] = [await startServer('vllm', options), await startServer('vllm', options)];
  const cwd = labFolder({ server: writer.url, judge: { server: judge.url }, quality_metric: 'llm', texts: 1 });
  const run = (flags, judgeKey = 'one') =>
    filigree(['lab', 'run', 'config.yml', ...flags], {
      cwd,
      env: { FILIGREE_API_KEY: 'one', FILIGREE_JUDGE_API_KEY: judgeKey },
    });
  const gotNoKey = ({ url }) => ({
    status: 2,
    stderr: expect.stringMatching(`${new URL(url).host} wants an API key.*--server or --judge-server`),
  });
  const both = ['--server', `${writer.url}/v1`, '--judge-server', judge.url];
  expect(await run([])).toMatchObject(gotNoKey(writer));
  expect(await run(both.slice(0, 2))).toMatchObject(gotNoKey(judge));
  expect(await run(both, '')).toMatchObject(gotNoKey(judge));
  expect(await run(both)).toMatchObject({ status: 0, stdout: expect.stringMatching(/filigree-1 +scan +100%/) });
});

test('lab simulate is a command', async () => {
  const { stdout } = await filigree(['lab', 'simulate', '--trials', '50', '--lengths', '10', '--json']);
  expect(JSON.parse(stdout)[0]).toEqual({
    score: 'ars',
    length: 10,
    typeI: expect.any(Number),
    typeII: expect.any(Number),
  });
});
