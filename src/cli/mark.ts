import { type Command, Option } from 'commander';
import { FiligreeError } from '../core/errors';
import { checkChoosesTexts } from '../core/keys/variants';
import { checkEncoding } from '../core/text/decode';
import { inert } from '../core/text/escapes';
import { ChatServer } from '../engines/remote/chat';
import { isLoopback } from '../engines/remote/spec';
import { decodeFile, packagedFormatOf } from '../formats/read';
import { markResult } from '../marking/agent-tools';
import { parseChoices } from '../marking/choices';
import { checkIsProse, checkMarkable, checkTarget, DEFAULT_TARGET, MAX_CHOICES_CHARACTERS } from '../marking/limits';
import { describeMarking, type MarkRequest, markText } from '../marking/mark-text';
import { type Picked, pickWordings } from '../marking/pick';
import { nameOf, readLimited, STDIN, toNumber } from './inputs';
import { readKey } from './key-input';
import { interruptibly, jsonLine, print, showProgress, STATUS, tell } from './terminal';
import { serverSpecOf, timeoutOption } from './writer';

interface MarkOptions {
  readonly key: string;
  readonly choices?: boolean;
  readonly server?: string;
  readonly model?: string;
  readonly timeout: number;
  readonly target: number;
  readonly encoding?: string;
  readonly json?: boolean;
}

export function addMarkCommand(program: Command): void {
  program
    .command('mark')
    .description('mark an existing text: the key picks among other wordings of it')
    .argument('<file>', 'plain text, Markdown or HTML; - reads standard input')
    .requiredOption('--key <file>', 'the filigree-1 key to mark with')
    .addOption(
      new Option('--choices', 'the file holds the wordings, as {original|other|other}').conflicts(['server', 'model']),
    )
    .option('--server <url>', 'send the text to this OpenAI-compatible chat server; its API key is in FILIGREE_API_KEY')
    .option('--model <name>', "the server's model; the default is the first that it lists")
    .addOption(timeoutOption())
    .option('--target <p>', 'the p-value to reach; a smaller one takes more changes', toNumber, DEFAULT_TARGET)
    .option('--encoding <name>', 'for a file that is not UTF-8; the output is always UTF-8')
    .option('--json', 'print { text, changes, log10P, verdict }')
    .action(runMark);
}

async function runMark(path: string, options: MarkOptions): Promise<void> {
  const { server, target, encoding } = options;
  if (!options.choices && server === undefined)
    throw new FiligreeError('bad-input', 'There are no wordings to pick from. Give --server URL, or --choices.');
  checkTarget(target);
  if (encoding !== undefined) checkEncoding(encoding);
  const key = await readKey(options.key);
  checkChoosesTexts(key);
  const request = { text: await readProse(path, encoding), name: path === STDIN ? undefined : path, key, target };
  const picked = await interruptibly((signal) =>
    server === undefined
      ? pickWordings({ ...request, ...parseChoices(request.text, nameOf(path)) }, signal)
      : markThrough({ ...options, server }, request, signal),
  );
  print(options.json ? jsonLine(markResult(picked)) : process.stdout.isTTY ? inert(picked.text) : picked.text);
  const isMarked = picked.report.verdict === 'marked';
  if (!options.json || !isMarked || !picked.reachedTarget) tell(describeMarking(picked));
  if (!isMarked) process.exitCode = STATUS.notDetectable;
}

async function readProse(path: string, encoding: string | undefined): Promise<string> {
  // No encoding takes more than four bytes for a character.
  const bytes = await readLimited(path, (size, name) => checkMarkable(size / 4, name, MAX_CHOICES_CHARACTERS));
  const name = nameOf(path);
  if (packagedFormatOf(bytes, name))
    throw new FiligreeError('bad-input', `${name} is not plain text, Markdown or HTML. Save its text and mark that.`);
  const { text, damaged, encoding: used } = decodeFile(bytes, name, encoding);
  if (damaged)
    throw new FiligreeError('bad-input', `${name} has bytes that are not ${used}, and would be lost. Give --encoding.`);
  checkMarkable(text.length, name, MAX_CHOICES_CHARACTERS);
  return text;
}

function markThrough(
  options: MarkOptions & { readonly server: string },
  request: MarkRequest,
  signal: AbortSignal,
): Promise<Picked> {
  checkIsProse(request.name ?? '');
  const spec = serverSpecOf(options);
  const server = new ChatServer(spec);
  let isTold = isLoopback(new URL(spec.url).hostname);
  return markText(request, {
    chat: (content, stop) => {
      if (!isTold) tell(`Sending the text to ${server.host}. The key stays here.`);
      isTold = true;
      return server.answer([{ role: 'user', content }], stop);
    },
    pick: pickWordings,
    onProgress: (share) => showProgress(`Asking ${server.host} for wordings… ${Math.round(100 * share)}%`),
    signal,
  });
}
