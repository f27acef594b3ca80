import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import manifest from '../../package.json';
import { ROOT, run } from './shell';

export interface InstalledCopy {
  /** A project in which `filigree` can be imported. */
  readonly project: string;
  readonly command: string;
  /** For a user who has downloaded nothing yet. */
  readonly env: Readonly<Record<string, string>>;
}

/** Has npm pack and install the last build, under `folder`. Unlike a checkout, such a copy comes with no model. */
export function installCopy(folder: string): InstalledCopy {
  const [source, project] = [join(folder, 'source'), join(folder, 'project')];
  for (const name of manifest.files) cpSync(join(ROOT, name), join(source, name), { recursive: true });
  // Its scripts would build it again.
  writeFileSync(join(source, 'package.json'), JSON.stringify({ ...manifest, scripts: {} }));
  mkdirSync(project);
  const flags = ['--prefix', project, '--install-links', '--offline', '--no-audit', '--no-fund'];
  run('npm', ['install', ...flags, source], { cwd: project, stdio: ['ignore', 'ignore', 'inherit'] });
  return {
    project,
    command: join(project, 'node_modules', '.bin', 'filigree'),
    env: { HF_HUB_OFFLINE: '0', HF_HUB_CACHE: join(folder, 'none'), FILIGREE_CACHE: join(folder, 'cache') },
  };
}
