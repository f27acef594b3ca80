#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import { version } from '../../package.json';
import { toFailure } from '../core/errors';
import { addDetectCommand } from './detect';
import { addGenerateCommand } from './generate';
import { addKeyCommand } from './key';
import { addLabCommand } from './lab';
import { addMarkCommand } from './mark';
import { addMcpCommand } from './mcp';
import { addPayloadCommand } from './payload';
import { addServeCommand } from './serve';
import { STATUS, tell } from './terminal';

const program = new Command('filigree')
  .description('Write watermarked text with a language model, and find the passages that carry your mark.')
  .version(version)
  .exitOverride()
  .configureOutput({ outputError: (message) => tell(`${message.replace(/^error: /, '').trim()} (see --help)`) });
addKeyCommand(program);
addGenerateCommand(program);
addMarkCommand(program);
addDetectCommand(program);
addServeCommand(program);
addMcpCommand(program);
addLabCommand(program);
addPayloadCommand(program);

// A reader that has seen enough, such as `head`, is not an error.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') tell(`Cannot write the output: ${error.message}`);
  process.exit(error.code === 'EPIPE' ? undefined : STATUS.error);
});

program.parseAsync().catch((error: unknown) => {
  if (!(error instanceof CommanderError)) tell(toFailure(error).message);
  process.exitCode = error instanceof CommanderError && error.exitCode === 0 ? STATUS.ran : STATUS.error;
});
