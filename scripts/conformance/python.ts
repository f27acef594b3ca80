import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CACHE, findOnPath, run, say } from '../lib/shell';

const LIBRARIES = ['torch==2.16.0', 'transformers==5.27.1', 'scipy', 'jax', 'msgspec', 'pydantic'];
/** Only their watermark modules are used, so their own, conflicting requirements are left out. */
const PEERS = ['vllm==0.35.0', 'sglang==0.5.23', 'textseal==0.0.5', 'markllm==0.1.5', 'synthid-text==0.2.1'];

const FOLDER = join(CACHE, 'conformance');
const PYTHON = join(FOLDER, process.platform === 'win32' ? 'Scripts' : 'bin', 'python');

function ensurePeers(): void {
  const [stamp, wanted] = [join(FOLDER, 'installed'), [...LIBRARIES, ...PEERS].join(' ')];
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === wanted) return;
  const python = findOnPath('python3', 'python');
  if (!python) throw new Error('Python was not found. Install Python 3.11 or later.');
  say('Installing the other systems into .cache/conformance (about 7 GB, most of it PyTorch)…');
  run(python, ['-m', 'venv', FOLDER]);
  const install = [
    '-m',
    'pip',
    'install',
    '--quiet',
    '--disable-pip-version-check',
    '--no-compile',
    '--only-binary',
    ':all:',
  ];
  run(PYTHON, [...install, ...LIBRARIES]);
  run(PYTHON, [...install, '--no-deps', ...PEERS]);
  writeFileSync(stamp, wanted);
}

export interface PeerCall {
  /** A function in peers.py. */
  readonly call: string;
  readonly [argument: string]: unknown;
}

/** Makes the calls in one Python process, and returns their results in order. */
export function askPeers<Result>(calls: readonly PeerCall[]): Result[] {
  ensurePeers();
  const { status, stdout } = spawnSync(PYTHON, [join(__dirname, 'peers.py')], {
    input: JSON.stringify(calls),
    stdio: ['pipe', 'pipe', 'inherit'],
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
    env: {
      ...process.env,
      HF_HUB_OFFLINE: '1',
      HF_HUB_DISABLE_TELEMETRY: '1',
      HF_HUB_DISABLE_PROGRESS_BARS: '1',
      VLLM_NO_USAGE_STATS: '1',
      JAX_PLATFORMS: 'cpu',
      PYTHONPYCACHEPREFIX: join(FOLDER, 'bytecode'),
    },
  });
  if (status !== 0) throw new Error(`peers.py failed with status ${status}.`);
  return JSON.parse(stdout) as Result[];
}
