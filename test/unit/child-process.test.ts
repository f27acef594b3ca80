import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { WorkerClient } from '../../src/worker/client';
import { childEnvironment } from '../../src/worker/environment';
import { folderWith } from '../support/files';

function workerOf(script) {
  const worker = new WorkerClient(join(folderWith({ 'child.js': script }), 'child.js'));
  onTestFinished(() => worker.stop());
  return worker;
}

test('the child inherits no API key or token', async () => {
  const secrets = ['FILIGREE_API_KEY', 'FILIGREE_TOKEN', 'HF_TOKEN', 'NODE_AUTH_TOKEN', 'NVIDIA_API_KEY', 'DB_URL'];
  for (const name of secrets) vi.stubEnv(name, 'sesame');
  onTestFinished(() => vi.unstubAllEnvs());
  const worker = workerOf("process.on('message', ({ id }) => process.send({ type: 'done', id, output: process.env }))");
  const env = await worker.call('measure', {});
  expect([Object.values(env).includes('sesame'), env.ORT_DISABLE_TELEMETRY]).toEqual([false, '1']);
});

test('the child keeps what the system, the network and a GPU need', () => {
  const names = `PATH Path HOME TMPDIR LC_ALL SystemRoot windir LOCALAPPDATA ProgramFiles(x86) https_proxy NO_PROXY
    NODE_OPTIONS NODE_EXTRA_CA_CERTS NODE_DISABLE_COMPILE_CACHE SSL_CERT_FILE LD_LIBRARY_PATH DYLD_LIBRARY_PATH
    CUDA_VISIBLE_DEVICES CUDA_PATH_V12_4 VK_ICD_FILENAMES __NV_PRIME_RENDER_OFFLOAD FILIGREE_CACHE XDG_CACHE_HOME`;
  const env = Object.fromEntries(names.split(/\s+/).map((name) => [name, 'x']));
  expect(childEnvironment(env)).toMatchObject(env);
});

/** The first child dies in a GPU's trial after two of four results. */
const DIES_IN_A_TRIAL = `
  const { existsSync, writeFileSync } = require('node:fs');
  const isFirst = !existsSync(__filename + '.ran');
  writeFileSync(__filename + '.ran', '');
  process.on('message', ({ type, id }) => {
    if (type === 'model-state-seen') process.exit(1);
    for (const progress of isFirst ? 'ab' : 'abcd') process.send({ type: 'progress', id, progress });
    process.send(isFirst ? { type: 'model', state: { phase: 'loading', device: 'cuda' } } : { type: 'done', id });
  });`;

test.each([
  ['scan', 'abcd', undefined],
  ['generate', 'ab', 'worker-crashed'],
])("nothing of a %s comes twice when a GPU's trial ends the child", async (method, expected, code) => {
  let reported = '';
  const call = workerOf(DIES_IN_A_TRIAL).call(method, {}, { onProgress: (piece) => (reported += piece) });
  expect([await call.catch((error) => error.code), reported]).toEqual([code, expected]);
});
