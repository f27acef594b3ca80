import type { Command } from 'commander';
import type { LocatedKey } from '../tokenizers/tokenizer-folder';
import { embedInChild } from '../worker/embedding';
import { collect } from './inputs';
import { locateKey, readKey } from './key-input';
import { addRecordOptions, destinationFrom, recordInto, type RecordOptions, searchOf } from './record-options';
import { tell } from './terminal';

export function addMcpCommand(program: Command): void {
  const command = program
    .command('mcp')
    .description('let an agent check, mark and record text, by the Model Context Protocol on standard input and output')
    .requiredOption('--key <file>', 'a key to look for; may be repeated, and the first also marks', collect)
    .option('-y, --yes', 'allow the download of the sentence model');
  addRecordOptions(
    command,
    'search this record, and let the agent add to it; the default is the one that is turned on here',
  ).action(runMcp);
}

async function runMcp(options: RecordOptions & { readonly key: readonly string[] }): Promise<void> {
  const keys: LocatedKey[] = [];
  for (const path of options.key) keys.push(await locateKey(await readKey(path)));
  const { serveMcp } = await import('../mcp/serve');
  const record = await destinationFrom(options, keys[0]);
  serveMcp(
    keys,
    tell,
    record && {
      search: searchOf(record, keys),
      embed: embedInChild(),
      add: async (writing) => (await recordInto(record, [writing]))[0],
    },
  );
}
