import { Command, CommanderError } from 'commander';
import { version } from '../../package.json';
import { toFailure } from '../core/errors';
import { STATUS, tell } from './terminal';

/** In the order of the help. Only the one that is named is loaded. */
const COMMANDS: Readonly<Record<string, () => Promise<(program: Command) => void>>> = {
  key: async () => (await import('./key')).addKeyCommand,
  generate: async () => (await import('./generate')).addGenerateCommand,
  mark: async () => (await import('./mark')).addMarkCommand,
  detect: async () => (await import('./detect')).addDetectCommand,
  record: async () => (await import('./record')).addRecordCommand,
  copies: async () => (await import('./copies')).addCopiesCommand,
  trace: async () => (await import('./trace')).addTraceCommand,
  verify: async () => (await import('./verify')).addVerifyCommand,
  serve: async () => (await import('./serve')).addServeCommand,
  mcp: async () => (await import('./mcp')).addMcpCommand,
  lab: async () => (await import('./lab')).addLabCommand,
  payload: async () => (await import('./payload')).addPayloadCommand,
};

const program = new Command('filigree')
  .description('Write watermarked text with a language model, and find the passages that carry your mark.')
  .version(version)
  .exitOverride()
  .configureOutput({
    outputError: (message) =>
      tell(
        `${message
          .replace(/^error: /, '')
          .trim()
          .replaceAll('\n', ' ')} (see --help)`,
      ),
  });

// A reader that has seen enough, such as `head`, is not an error.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') tell(`Cannot write the output: ${error.message}`);
  process.exit(error.code === 'EPIPE' ? process.exitCode : STATUS.error);
});

async function run([, , name]: readonly string[]): Promise<void> {
  for (const load of Object.hasOwn(COMMANDS, name) ? [COMMANDS[name]] : Object.values(COMMANDS))
    (await load())(program);
  await program.parseAsync();
}

run(process.argv).catch((error: unknown) => {
  if (!(error instanceof CommanderError)) tell(toFailure(error).message);
  process.exitCode = error instanceof CommanderError && error.exitCode === 0 ? STATUS.ran : STATUS.error;
});
