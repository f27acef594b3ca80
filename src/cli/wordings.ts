// Where `mark` and `copies` get their wordings from.
import { type Command, Option } from 'commander';
import { FiligreeError } from '../core/errors';
import { ChatServer } from '../engines/remote/chat';
import { isLoopback } from '../engines/remote/spec';
import type { MarkHooks } from '../marking/mark-text';
import { showProgress, tell } from './terminal';
import { serverSpecOf, timeoutOption } from './writer';

export interface WordingsOptions {
  readonly choices?: boolean;
  readonly server?: string;
  readonly model?: string;
  readonly timeout: number;
}

export function addWordingsOptions(command: Command): Command {
  return command
    .addOption(
      new Option('--choices', 'the file holds the wordings, as {original|other|other}').conflicts(['server', 'model']),
    )
    .option('--server <url>', 'send the text to this OpenAI-compatible chat server; its API key is in FILIGREE_API_KEY')
    .option('--model <name>', "the server's model; the default is the first that it lists")
    .addOption(timeoutOption());
}

/** Undefined if the file holds the wordings. */
export function chatFrom(options: WordingsOptions): Pick<MarkHooks, 'chat' | 'onProgress'> | undefined {
  if (options.choices) return undefined;
  if (options.server === undefined)
    throw new FiligreeError('bad-input', 'There are no wordings to pick from. Give --server URL, or --choices.');
  const spec = serverSpecOf({ ...options, server: options.server });
  const server = new ChatServer(spec);
  let isTold = isLoopback(new URL(spec.url).hostname);
  return {
    chat: (content, stop) => {
      if (!isTold) tell(`Sending the text to ${server.host}. The key stays here.`);
      isTold = true;
      return server.reply([{ role: 'user', content }], stop);
    },
    onProgress: (share) => showProgress(`Asking ${server.host} for wordings… ${Math.round(100 * share)}%`),
  };
}
