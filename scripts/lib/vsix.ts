import { cpSync, mkdirSync, mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { listFiles, PackageManager } from '@vscode/vsce';
import manifest from '../../package.json';
import { copyRuntime, NATIVE_TARGETS } from './bundle';
import { CACHE, ROOT, run } from './shell';

/** onnxruntime-node has no binaries for the last three, so those packages detect but cannot write. */
export const VSIX_TARGETS = [...NATIVE_TARGETS, 'darwin-x64', 'alpine-x64', 'alpine-arm64'];

const MAX_BYTES = 40e6;

export function vsixPath(target: string): string {
  return join(ROOT, `${manifest.name}-${target}-${manifest.version}.vsix`);
}

/** Packs the last build with one platform's binaries. */
export async function packageVsix(target: string): Promise<string> {
  mkdirSync(CACHE, { recursive: true });
  const stage = mkdtempSync(join(CACHE, 'vsix-'));
  try {
    const files = await listFiles({ cwd: ROOT, packageManager: PackageManager.None });
    for (const file of files.filter((path) => !path.startsWith('dist/node_modules/'))) {
      mkdirSync(dirname(join(stage, file)), { recursive: true });
      cpSync(join(ROOT, file), join(stage, file));
    }
    // vsce would follow `files`, which describes the npm package.
    const npmOnly = { files: undefined, bin: undefined, scripts: undefined, devDependencies: undefined };
    writeFileSync(join(stage, 'package.json'), JSON.stringify({ ...manifest, ...npmOnly }));
    writeFileSync(join(stage, '.vscodeignore'), '');
    copyRuntime(join(stage, 'dist'), [target]);
    const vsce = join(ROOT, 'node_modules', '@vscode', 'vsce', 'vsce');
    const flags = ['--no-dependencies', '--allow-missing-repository', '--no-rewrite-relative-links', '--skip-license'];
    run(process.execPath, [vsce, 'package', ...flags, '--target', target, '--out', vsixPath(target)], {
      cwd: stage,
      stdio: ['ignore', 'ignore', 'inherit'],
    });
  } finally {
    rmSync(stage, { recursive: true, force: true });
  }
  const { size } = statSync(vsixPath(target));
  if (size > MAX_BYTES) throw new Error(`The ${target} package has ${size} bytes, which is over the limit of 40 MB.`);
  return vsixPath(target);
}
