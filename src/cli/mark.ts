import { type Command, Option } from 'commander';
import { FiligreeError } from '../core/errors';
import { checkChoosesTexts } from '../core/keys/variants';
import { checkEncoding } from '../core/text/decode';
import { inert } from '../core/text/escapes';
import { ChatServer } from '../engines/remote/chat';
import { isLoopback } from '../engines/remote/spec';
import { checkDestination, saveFile } from '../files/replace-file';
import { decodeFile, packagedFormatOf } from '../formats/read';
import { markResult } from '../marking/agent-tools';
import { parseChoices } from '../marking/choices';
import { describeMarking } from '../marking/describe';
import {
  checkMarkable,
  checkTarget,
  DEFAULT_TARGET,
  MAX_CHOICES_CHARACTERS,
  requireSmallFile,
} from '../marking/limits';
import { type Marked, type MarkRequest, markText } from '../marking/mark-text';
import { pickWordings } from '../marking/pick';
import { requireProseFile } from '../marking/prose/find-prose';
import type { WordFile } from '../marking/word/word-file';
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
  readonly out?: string;
  readonly overwrite?: boolean;
  readonly json?: boolean;
}

export function addMarkCommand(program: Command): void {
  program
    .command('mark')
    .description('mark an existing text: the key picks among other wordings of it')
    .argument('<file>', 'plain text, Markdown, HTML, LaTeX and the like, or a Word file; - reads standard input')
    .requiredOption('--key <file>', 'the filigree-1 key to mark with')
    .addOption(
      new Option('--choices', 'the file holds the wordings, as {original|other|other}').conflicts(['server', 'model']),
    )
    .option('--server <url>', 'send the text to this OpenAI-compatible chat server; its API key is in FILIGREE_API_KEY')
    .option('--model <name>', "the server's model; the default is the first that it lists")
    .addOption(timeoutOption())
    .option('--target <p>', 'the p-value to reach; a smaller one takes more changes', toNumber, DEFAULT_TARGET)
    .option('--encoding <name>', 'for a file that is not UTF-8; the output is always UTF-8')
    .option('--out <file>', 'save the result there, in place of printing it')
    .option('--overwrite', 'let --out be the input itself')
    .option('--json', 'print { text, changes, log10P, verdict }')
    .action(runMark);
}

async function runMark(path: string, options: MarkOptions): Promise<void> {
  const { server, target, encoding, out } = options;
  if (!options.choices && server === undefined)
    throw new FiligreeError('bad-input', 'There are no wordings to pick from. Give --server URL, or --choices.');
  checkTarget(target);
  if (encoding !== undefined) checkEncoding(encoding);
  const key = await readKey(options.key);
  checkChoosesTexts(key);
  const name = path === STDIN ? undefined : path;
  requireProseFile(name ?? '');
  if (out !== undefined) await checkDestination(path, out, options.overwrite === true);
  const bytes = await readLimited(path, requireSmallFile);
  const word = packagedFormatOf(bytes, nameOf(path)) ? await readWord(bytes, nameOf(path), options) : undefined;
  const given = word?.text ?? readProse(bytes, nameOf(path), encoding);
  const offered = server === undefined ? parseChoices(given, nameOf(path)) : { text: given, choices: [] };
  const request = { ...offered, editable: word?.editable, name, key, target };
  const picked = await interruptibly((signal) =>
    server === undefined ? pickWordings(request, signal) : markThrough({ ...options, server }, request, signal),
  );

  const result = word?.withChanges(picked.changes) ?? picked.text;
  if (out !== undefined) await saveFile(out, result);
  if (options.json) print(jsonLine(markResult(picked)));
  else if (out === undefined && process.stdout.isTTY) print(inert(picked.text));
  else if (out === undefined) process.stdout.write(result);
  const isMarked = picked.report.verdict === 'marked';
  if (!options.json || !isMarked || !picked.reachedTarget) tell(describeMarking(picked, offered.text));
  if (!isMarked) process.exitCode = STATUS.notDetectable;
}

async function readWord(bytes: Buffer, name: string, { choices, out, json }: MarkOptions): Promise<WordFile> {
  if (choices || packagedFormatOf(bytes, name)?.name !== 'docx') {
    const cure = choices
      ? 'Save its text and mark that.'
      : 'Save it as a Word document, or save its text, and mark that.';
    throw new FiligreeError('bad-input', `${name} is not plain text, Markdown or HTML. ${cure}`);
  }
  if (out === undefined && !json && process.stdout.isTTY)
    throw new FiligreeError('bad-input', `${name} is a Word file. Name its marked copy with --out.`);
  return (await import('../marking/word/word-file')).openWordFile(bytes, name);
}

function readProse(bytes: Buffer, name: string, encoding: string | undefined): string {
  // No encoding takes more than four bytes for a character.
  checkMarkable(bytes.length / 4, name, MAX_CHOICES_CHARACTERS);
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
): Promise<Marked> {
  const spec = serverSpecOf(options);
  const server = new ChatServer(spec);
  let isTold = isLoopback(new URL(spec.url).hostname);
  return markText(request, {
    chat: (content, stop) => {
      if (!isTold) tell(`Sending the text to ${server.host}. The key stays here.`);
      isTold = true;
      return server.reply([{ role: 'user', content }], stop);
    },
    pick: pickWordings,
    onProgress: (share) => showProgress(`Asking ${server.host} for wordings… ${Math.round(100 * share)}%`),
    signal,
  });
}
