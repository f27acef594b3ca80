import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { ensurePythonEnv, QUIET_PYTHON } from '../lib/python-env';
import { CACHE } from '../lib/shell';

const LIBRARIES = ['torch==2.16.0', 'transformers==5.27.1', 'scipy', 'jax', 'msgspec', 'pydantic'];
/** Only their watermark modules are used, so their own, conflicting requirements are left out. */
const PEERS = ['vllm==0.35.0', 'sglang==0.5.23', 'textseal==0.0.5', 'markllm==0.1.5', 'synthid-text==0.2.1'];

const FOLDER = join(CACHE, 'conformance');

export interface PeerCall {
  /** A function in peers.py. */
  readonly call: string;
  readonly [argument: string]: unknown;
}

/** Makes the calls in one Python process, and returns their results in order. */
export function askPeers<Result>(calls: readonly PeerCall[]): Result[] {
  const python = ensurePythonEnv(FOLDER, [...LIBRARIES, ...PEERS].join(' '), (install) => {
    install(...LIBRARIES);
    install('--no-deps', ...PEERS);
  });
  const { status, stdout } = spawnSync(python, [join(__dirname, 'peers.py')], {
    input: JSON.stringify(calls),
    stdio: ['pipe', 'pipe', 'inherit'],
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
    env: {
      ...process.env,
      ...QUIET_PYTHON,
      JAX_PLATFORMS: 'cpu',
      PYTHONPYCACHEPREFIX: join(FOLDER, 'bytecode'),
    },
  });
  if (status !== 0) throw new Error(`peers.py failed with status ${status}.`);
  return JSON.parse(stdout) as Result[];
}
