#!/usr/bin/env node
// Runs main.ts's bundle with the bytecode that earlier runs compiled. Compiling is most of a short command's time.
import { isAscii } from 'node:buffer';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';
import { cacheFolder, cachePath, readCached, writeCached } from '../files/cache';

/** A run this long may have used more of the code, and hardly notices the time that it takes to look. */
const LONG_RUN_SECONDS = 0.3;

const bundles = new Map<string, { exports: unknown }>();

/** Stands in for `require`, in the bundles. */
function load(name: string): unknown {
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  if (!name.startsWith('./')) return require(name);
  let module = bundles.get(name);
  if (!module) {
    bundles.set(name, (module = { exports: {} }));
    const filename = join(__dirname, name);
    compile(filename)(module.exports, load, module, filename, __dirname);
  }
  return module.exports;
}

function compile(filename: string): (...moduleArguments: unknown[]) => void {
  const bytes = readFileSync(filename);
  const path = cacheFor(bytes);
  const cachedData = path === undefined ? undefined : readCached(path);
  const source = bytes.toString(isAscii(bytes) ? 'latin1' : 'utf8');
  const script = new Script(`(function (exports, require, module, __filename, __dirname) {${source}\n})`, {
    filename,
    cachedData,
  });
  process.once('exit', () => {
    const known = cachedData && !script.cachedDataRejected ? cachedData.length : 0;
    if (path === undefined || (known > 0 && process.uptime() < LONG_RUN_SECONDS)) return;
    const compiled = script.createCachedData();
    if (compiled.length > 1.02 * known) writeCached(path, compiled);
  });
  return script.runInThisContext() as ReturnType<typeof compile>;
}

function cacheFor(source: Buffer): string | undefined {
  if (process.env.NODE_DISABLE_COMPILE_CACHE) return undefined;
  try {
    return cachePath(cacheFolder('compiled'), process.version, process.arch, source);
  } catch {
    // The user has no home folder.
    return undefined;
  }
}

// Each bundle adds a listener.
process.setMaxListeners(0);
load('./commands.js');
