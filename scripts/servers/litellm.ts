import { dirname, join } from 'node:path';
import { ensurePythonEnv, QUIET_PYTHON } from '../lib/python-env';
import { CACHE } from '../lib/shell';
import { type RunningServer, startServer } from './start-server';

const LITELLM = 'litellm[proxy]==1.108.22';

/** Its tables come from its own package, so that it fetches nothing. */
const ENV = { ...QUIET_PYTHON, LITELLM_LOCAL_MODEL_COST_MAP: 'True', LITELLM_LOCAL_ANTHROPIC_BETA_HEADERS: 'True' };

/** It does not start without a `LITELLM_MASTER_KEY` in `env`. */
export function startLiteLlm(config: string, env: NodeJS.ProcessEnv): Promise<RunningServer> {
  const python = ensurePythonEnv(join(CACHE, 'litellm'), LITELLM, (install) => install(LITELLM), 'about 1 GB');
  return startServer('litellm', '/health/liveliness', (port) => ({
    program: join(dirname(python), 'litellm'),
    args: ['--config', config, '--host', '127.0.0.1', '--port', port, '--telemetry', 'False'],
    env: { ...ENV, ...env },
  }));
}
