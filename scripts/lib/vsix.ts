import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import manifest from '../../package.json';
import { copyRuntime, DIST, NATIVE_TARGETS } from './bundle';
import { CACHE, ROOT, run } from './shell';

/** onnxruntime-node has no binaries for the last three, so those packages detect but cannot write. */
export const VSIX_TARGETS = [...NATIVE_TARGETS, 'darwin-x64', 'alpine-x64', 'alpine-arm64'];

const MAX_BYTES = 40e6;

export function vsixPath(target: string): string {
  return join(ROOT, `${manifest.name}-${target}-${manifest.version}.vsix`);
}

/** Packs the last build with one platform's binaries. Only a release is searched for secrets, which is slow. */
export function packageVsix(target: string, isRelease: boolean = false): string {
  mkdirSync(CACHE, { recursive: true });
  const licenceFiles = readdirSync(ROOT).filter((name) => /^licen[cs]e/i.test(name));
  const hasRepository = 'repository' in manifest;
  const stage = mkdtempSync(join(CACHE, 'vsix-'));
  try {
    // vsce lists every file of a folder before it reads .vscodeignore, and .cache has hundreds of thousands.
    for (const name of ['dist', 'docs', 'media', '.vscodeignore', ...licenceFiles])
      cpSync(join(ROOT, name), join(stage, name), {
        recursive: true,
        filter: (path) => path !== join(DIST, 'node_modules'),
      });
    // vsce would follow `files`, which describes the npm package.
    const npmOnly = ['files', 'bin', 'exports', 'types', 'scripts', 'devDependencies', 'allowScripts'];
    const kept = Object.entries(manifest).filter(([name]) => !npmOnly.includes(name));
    writeFileSync(join(stage, 'package.json'), JSON.stringify(Object.fromEntries(kept)));
    writeFileSync(join(stage, 'README.md'), extensionPage(hasRepository));
    copyRuntime(join(stage, 'dist'), [target]);
    const vsce = join(ROOT, 'node_modules', '@vscode', 'vsce', 'vsce');
    const flags = [
      '--no-dependencies',
      ...(hasRepository ? [] : ['--allow-missing-repository']),
      ...(licenceFiles.length > 0 ? [] : ['--skip-license']),
    ];
    if (!isRelease) flags.push('--allow-package-all-secrets', '--allow-package-env-file');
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

/** VS Code shows a picture here only from an https address, which vsce makes of the repository's. */
function extensionPage(hasRepository: boolean): string {
  const page = readFileSync(join(ROOT, 'media', 'extension-page.md'), 'utf8');
  return page.replace(/^!\[(.*)\]\(\.\.\/(\S+)\)\n\n/gm, hasRepository ? '![$1]($2)\n\n' : '');
}
