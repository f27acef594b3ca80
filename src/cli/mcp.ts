import type { Command } from 'commander';
import type { LocatedKey } from '../tokenizers/tokenizer-folder';
import { collect } from './inputs';
import { locateKey, readKey } from './key-input';

export function addMcpCommand(program: Command): void {
  program
    .command('mcp')
    .description('let an agent check and mark text, by the Model Context Protocol on standard input and output')
    .requiredOption('--key <file>', 'a key to look for; may be repeated, and the first also marks', collect)
    .action(runMcp);
}

async function runMcp(options: { readonly key: readonly string[] }): Promise<void> {
  const keys: LocatedKey[] = [];
  for (const path of options.key) keys.push(await locateKey(await readKey(path)));
  const { serveMcp } = await import('./mcp-server');
  serveMcp(keys);
}
