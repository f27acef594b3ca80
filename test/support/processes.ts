import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './texts';

export const DIST = join(ROOT, 'dist');
export const MODEL = join(ROOT, '.cache', 'model');

/** Not synchronous, so that a stand-in server in this process can answer. */
export async function execute(program, args, { input = '', env, cwd, onStart } = {}) {
  const child = spawn(program, args, {
    cwd,
    env: {
      ...process.env,
      FILIGREE_CACHE: join(ROOT, '.cache', 'test-cache'),
      NO_COLOR: '1',
      FORCE_COLOR: undefined,
      ...env,
    },
  });
  const result = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].setEncoding('utf8').on('data', (text) => (result[name] += text));
  child.stdin.on('error', () => {}).end(input);
  onStart?.(child);
  const [status] = await once(child, 'close');
  return { ...result, status };
}

export function filigree(args, options) {
  return execute(process.execPath, [join(DIST, 'cli.js'), ...args], options);
}

export function isRunning(pid) {
  try {
    process.kill(pid, 0);
    // In a container nobody may collect an orphan that has ended.
    return !existsSync('/proc') || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

export function modelFiles(withWeights = true) {
  const names = ['config.json', 'generation_config.json', 'tokenizer.json', 'tokenizer_config.json'];
  if (withWeights) names.push('onnx/model_quantized.onnx', 'onnx/model_quantized.onnx_data');
  return Object.fromEntries(names.map((name) => [name, readFileSync(join(MODEL, name))]));
}
