import { isAscii } from 'node:buffer';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';
import { cachePath, readCached, writeCached } from './cache';

type ModuleBody = (...moduleArguments: unknown[]) => void;

interface Compiled {
  readonly script: Script;
  readonly path: string;
  /** The size of the bytecode that it started with. */
  readonly keptBytes: number;
}

/** Loads the bundles beside this one with the bytecode that earlier runs compiled. Compiling is most of a start. */
export class BundleLoader {
  private readonly modules = new Map<string, { exports: unknown }>();
  private readonly compiled: Compiled[] = [];
  private readonly cache: string | undefined;

  constructor(cache: string | undefined) {
    this.cache = process.env.NODE_DISABLE_COMPILE_CACHE ? undefined : cache;
  }

  /** It stands in for `require` in the bundles too. */
  readonly load = (name: string): unknown => {
    // eslint-disable-next-line @typescript-eslint/no-require-imports
    if (!name.startsWith('./')) return require(name);
    let module = this.modules.get(name);
    if (!module) {
      this.modules.set(name, (module = { exports: {} }));
      const filename = join(__dirname, name);
      this.compile(filename)(module.exports, this.load, module, filename, __dirname);
    }
    return module.exports;
  };

  /** Saves the bytecode of bundles that had none. With `alsoIfGrown`, it looks whether the others have more by now. */
  keepCompiled(alsoIfGrown: boolean): void {
    for (const { script, path, keptBytes } of this.compiled) {
      if (keptBytes > 0 && !alsoIfGrown) continue;
      const bytecode = script.createCachedData();
      if (bytecode.length > 1.02 * keptBytes) writeCached(path, bytecode);
    }
  }

  private compile(filename: string): ModuleBody {
    const bytes = readFileSync(filename);
    const path = this.cache && cachePath(this.cache, process.versions.v8, process.arch, bytes);
    const cachedData = path ? readCached(path) : undefined;
    const source = bytes.toString(isAscii(bytes) ? 'latin1' : 'utf8');
    const script = new Script(`(function (exports, require, module, __filename, __dirname) {${source}\n})`, {
      filename,
      cachedData,
    });
    if (path)
      this.compiled.push({ script, path, keptBytes: script.cachedDataRejected ? 0 : (cachedData?.length ?? 0) });
    return script.runInThisContext() as ModuleBody;
  }
}
