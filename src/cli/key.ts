import type { Command } from 'commander';
import { formatKeyFile } from '../core/key-file';
import { createKey } from '../core/keys';
import { DEFAULT_SCHEME } from '../core/schemes';
import { print, tell } from './terminal';

export function addKeyCommand(program: Command): void {
  program
    .command('key')
    .description('make keys')
    .command('new')
    .description('print a new key file; keep it secret, and keep a backup')
    .option('--scheme <name>', 'the watermark scheme', DEFAULT_SCHEME)
    .option('--name <name>', 'the name that reports show', 'mine')
    .action(({ scheme, name }: { scheme: string; name: string }) => {
      print(formatKeyFile(createKey(name, scheme)));
      if (process.stderr.isTTY) tell('Keep this key secret and back it up. Without it, its mark cannot be found.');
    });
}
