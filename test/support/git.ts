import { execFileSync } from 'node:child_process';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** A new repository in `folder`, which no setting of the user's reaches. */
export function repositoryIn(folder) {
  const env = { ...process.env, GIT_CONFIG_GLOBAL: join(folder, 'none'), GIT_CONFIG_NOSYSTEM: '1' };
  const git = (...args) => execFileSync('git', args, { cwd: folder, env, encoding: 'utf8', stdio: 'pipe' });
  git('init', '--initial-branch=main');
  git('config', 'user.name', 'Test');
  git('config', 'user.email', 'test@example.com');
  git('config', 'core.autocrlf', 'false');
  /** A file whose contents are null is deleted. */
  const write = (files) => {
    for (const [name, contents] of Object.entries(files)) {
      mkdirSync(dirname(join(folder, name)), { recursive: true });
      if (contents === null) rmSync(join(folder, name));
      else writeFileSync(join(folder, name), contents);
    }
  };
  const commit = (files, message = 'A change') => {
    write(files);
    git('add', '--all');
    git('commit', '--message', message);
    return git('rev-parse', 'HEAD').trim();
  };
  return { folder, git, write, commit };
}
