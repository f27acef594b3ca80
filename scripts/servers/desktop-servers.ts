// Real llama.cpp and Ollama with the small model, from conda-forge.
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CACHE, findOnPath, run, say } from '../lib/shell';
import { ensureSmallGguf } from '../model/small-model';
import { type RunningServer, startServer } from './start-server';

const PACKAGES = { 'llama-server': 'llama.cpp=9222=cpu*', ollama: 'ollama=0.24.0=cpu*' };

/** Without conda, the user's own copy will do. */
export function ensureProgram(name: keyof typeof PACKAGES): string {
  const folder = join(CACHE, 'servers', PACKAGES[name].replace(/=cpu.*/, '').replace('=', '-'));
  const [program, stamp] = [join(folder, 'bin', name), join(folder, 'installed')];
  if (existsSync(stamp)) return program;
  const conda = findOnPath('micromamba', 'mamba', 'conda');
  if (!conda) {
    const own = findOnPath(name);
    if (own) return own;
    throw new Error(`${name} was not found. Install it, or install micromamba, with which it is fetched.`);
  }
  say(`Installing ${PACKAGES[name]} from conda-forge into .cache/servers…`);
  rmSync(folder, { recursive: true, force: true });
  run(conda, [
    'create',
    '--yes',
    '--quiet',
    '--prefix',
    folder,
    '--override-channels',
    '--channel',
    'conda-forge',
    PACKAGES[name],
  ]);
  writeFileSync(stamp, '');
  return program;
}

export function startLlamaCpp(...flags: readonly string[]): Promise<RunningServer> {
  const [program, model] = [ensureProgram('llama-server'), ensureSmallGguf()];
  return startServer('llama.cpp', '/health', (port) => ({
    program,
    args: ['--model', model, '--host', '127.0.0.1', '--port', port, '--ctx-size', '4096', '--offline', ...flags],
  }));
}

export async function startOllama(): Promise<RunningServer> {
  const [program, home] = [ensureProgram('ollama'), join(CACHE, 'servers', 'ollama-home')];
  mkdirSync(home, { recursive: true });
  const envFor = (host: string): NodeJS.ProcessEnv => ({
    HOME: home,
    OLLAMA_MODELS: join(home, 'models'),
    OLLAMA_HOST: host,
    OLLAMA_NO_CLOUD: '1',
  });
  const server = await startServer('ollama', '/api/version', (port) => ({
    program,
    args: ['serve'],
    env: envFor(`127.0.0.1:${port}`),
  }));
  try {
    writeFileSync(join(home, 'Modelfile'), `FROM "${ensureSmallGguf()}"\n`);
    run(program, ['create', 'smol'], { cwd: home, env: { ...process.env, ...envFor(server.url) }, stdio: 'ignore' });
    return server;
  } catch (error) {
    await server.stop();
    throw error;
  }
}
