import { stat } from 'node:fs/promises';
import { type Command, Option } from 'commander';
import { plural } from '../core/detection/wording';
import { FiligreeError } from '../core/errors';
import { requireKnownEncoding } from '../core/text/decode';
import { escapeCodeUnit, inert } from '../core/text/escapes';
import { requireContainerSize } from '../core/limits';
import { requireReplaceable, isSameFile, saveFile } from '../files/replace-file';
import type { ClassicSettings } from '../messages/audio';
import type { CapacityRequest, FileMessages, Output } from '../messages/requests';
import { formatParams, parseParams, retrieveFromDigits } from '../messages/textwatermark';
import { describeCapacity, describeEmbedding, describeStage, UNREADABLE } from '../messages/wording';
import type { Calls, MESSAGE_METHODS } from '../worker/protocol';
import { collect, expandWildcards, nameOf, readLimited, readText, STDIN, toNumber, toOnePath } from './inputs';
import { readKey } from './key-input';
import { withWorker } from './model';
import { interruptibly, jsonLine, print, showProgress, STATUS, tell } from './terminal';

interface InputOptions extends Partial<ClassicSettings> {
  readonly params?: string;
  readonly classic?: boolean;
  readonly encoding?: string;
  readonly language?: string;
  readonly json?: boolean;
}

interface EmbedOptions extends InputOptions {
  readonly key?: string;
  readonly message: string;
  readonly exportParams?: string;
  readonly overwrite?: boolean;
}

interface ReadOptions extends InputOptions {
  readonly key?: readonly string[];
  readonly digits?: boolean;
}

const IN = 'a text, WAV, FLAC or MP3 file; - reads text from standard input';
const OUT = 'the file to write; - prints text';
const ENCODING = ['--encoding <name>', 'the encoding of a text that is not UTF-8'] as const;
const LANGUAGE = ['--language <id>', "a text's language, such as python, if its name does not tell"] as const;
const OVERWRITE = ['--overwrite', 'let OUT be IN'] as const;

export function addPayloadCommand(program: Command): void {
  const payload = program.command('payload').description('hide a message in text or audio, and read it');
  const embed = payload
    .command('embed')
    .description('write a copy that carries a message')
    .argument('<in>', IN, toOnePath)
    .argument('<out>', OUT)
    .addOption(new Option('--key <file>', 'a filigree-1 key').conflicts('params'))
    .requiredOption('--message <text>', 'what to hide')
    .option(...OVERWRITE)
    .option(...LANGUAGE)
    .option('--export-params <file>', 'with --params, save them in full, as textwatermark needs them to read');
  addFormatOptions(embed).action(runEmbed);
  const read = payload
    .command('read')
    .description('print the message; the status is 1 if there is none')
    .argument('<in>', IN, toOnePath)
    .option('--key <file>', 'a key to read with; may be repeated', collect)
    .addOption(
      new Option('--digits', "with --params, IN holds the mark's digits, as read off a picture").conflicts('key'),
    );
  addFormatOptions(read).action(runRead);
  const capacity = payload
    .command('capacity')
    .description('say how long a message fits')
    .argument('<in>', IN, toOnePath)
    .option(...LANGUAGE);
  addFormatOptions(capacity).action(runCapacity);
  payload
    .command('remove')
    .description("write a copy of a text without Filigree's carrier characters")
    .argument('<in>', 'a text file; - reads standard input', toOnePath)
    .argument('<out>', OUT)
    .option(...OVERWRITE)
    .option(...ENCODING)
    .action(runRemove);
}

function addFormatOptions(command: Command): Command {
  return command
    .option('--params <file>', "use textwatermark's format, with these parameters")
    .option(...ENCODING)
    .option('--json', 'print the result as JSON')
    .optionsGroup('The classic audio method, which any of these chooses:')
    .option('--classic', 'with its default settings')
    .option('--frame-length <n>', 'samples for each bit (1024)', toNumber)
    .option('--strength <x>', "the mark's level over the recording's (0.03)", toNumber)
    .option('--overlap <x>', 'the share of a frame that the next one covers (0)', toNumber)
    .option('--repetitions <n>', 'copies of the message (3)', toNumber);
}

async function requestFor(path: string, options: InputOptions): Promise<CapacityRequest> {
  const { frameLength, strength, overlap, repetitions, encoding, language: languageId } = options;
  if (encoding !== undefined) requireKnownEncoding(encoding);
  const settings = { frameLength, strength, overlap, repetitions };
  const classic =
    options.classic || Object.values(settings).some((value) => value !== undefined) ? settings : undefined;
  const params = options.params === undefined ? undefined : parseParams(await readText(options.params), options.params);
  // The child cannot read this process's pipes.
  const isPipe = /^(-$|\/dev\/(stdin$|fd\/))/.test(path) || (await stat(path).catch(() => undefined))?.isFIFO();
  const bytes = isPipe ? await readLimited(path, requireContainerSize) : undefined;
  return { input: { path: nameOf(path), bytes, encoding, languageId }, classic, params };
}

function outputFor(path: string, overwrite: boolean | undefined): Output {
  return { path: path === STDIN ? undefined : path, overwriteInput: overwrite ?? false };
}

function call<M extends (typeof MESSAGE_METHODS)[number]>(
  method: M,
  input: Calls[M]['input'],
): Promise<Calls[M]['output']> {
  return withWorker(false, (worker) =>
    interruptibly((signal) =>
      worker.call(method, input, { signal, onProgress: (progress) => showProgress(describeStage(progress)) }),
    ),
  );
}

function refuse(message: string): never {
  throw new FiligreeError('bad-input', message);
}

const NO_FORMAT = "Give --key, or --params for textwatermark's format.";

async function runEmbed(from: string, to: string, options: EmbedOptions): Promise<void> {
  const { message, exportParams, json } = options;
  if (options.key === undefined && options.params === undefined) refuse(NO_FORMAT);
  if (exportParams !== undefined && options.params === undefined)
    refuse('--export-params needs --params. A key needs no parameters to read.');
  if (json && to === STDIN) refuse('The text and the JSON cannot both be printed. Name a file for OUT.');
  await requireNothingLost(from, to, options);
  const key = options.key === undefined ? undefined : await readKey(options.key);
  const request = await requestFor(from, options);
  const embedding = await call('embedInFile', { ...request, output: outputFor(to, options.overwrite), message, key });
  if (exportParams !== undefined && request.params) await saveFile(exportParams, `${formatParams(request.params)}\n`);
  if (json) return print(jsonLine(embedding));
  if (embedding.medium !== 'audio') printContent(embedding.content);
  tell(describeEmbedding(embedding));
}

/** A slip in a file's name must not cost the key, the parameters, the text or its marked copy. */
async function requireNothingLost(from: string, to: string, options: EmbedOptions): Promise<void> {
  const { key, params, exportParams } = options;
  const spare = async (path: string | undefined, role: string, written: string): Promise<void> => {
    if (path !== undefined && path !== STDIN && written !== STDIN && (await isSameFile(path, written)))
      refuse(`Writing ${written} would replace ${role}. Name another file.`);
  };
  await spare(key, 'the key', to);
  await spare(params, 'the parameters', to);
  if (exportParams === undefined) return;
  if (exportParams === STDIN) refuse('The parameters cannot be printed. Name a file for --export-params.');
  await requireReplaceable(exportParams);
  await spare(from, 'the input', exportParams);
  await spare(to, 'the marked copy', exportParams);
}

async function runRead(from: string, options: ReadOptions): Promise<void> {
  if (options.key === undefined && options.params === undefined) refuse(NO_FORMAT);
  const keys = await Promise.all(
    (options.key ?? []).flatMap((path) => expandWildcards(path)).map((path) => readKey(path)),
  );
  const { messages, carriers, warnings } = options.digits
    ? await readDigits(from, options)
    : await call('readFromFile', { ...(await requestFor(from, options)), keys });
  warnings?.forEach(tell);
  if (options.json) print(jsonLine({ messages, carriers, warnings }));
  else for (const { message } of messages) print(`${asLine(message)}\n`);
  if (messages.length > 0) return;
  tell(`No message was found.${carriers > 0 && keys.length > 0 ? ` ${UNREADABLE}` : ''}`);
  process.exitCode = STATUS.noMessage;
}

/** A line break in a message must not make it look like two. */
function asLine(message: string): string {
  const line = message.replace(/[\n\v\f\r\x85\u2028\u2029]/g, (end) => (end === '\n' ? '\\n' : escapeCodeUnit(end)));
  return process.stdout.isTTY ? inert(line) : line;
}

async function readDigits(from: string, { params = '' }: ReadOptions): Promise<FileMessages> {
  const message = retrieveFromDigits(
    (await readText(from)).replace(/\s/g, ''),
    parseParams(await readText(params), params),
  );
  return { medium: 'text', messages: message === undefined ? [] : [{ message, method: 'textwatermark' }], carriers: 0 };
}

async function runCapacity(from: string, options: InputOptions): Promise<void> {
  const capacity = await call('capacityOfFile', await requestFor(from, options));
  print(options.json ? jsonLine(capacity) : `${describeCapacity(capacity)}\n`);
}

async function runRemove(
  from: string,
  to: string,
  options: Pick<EmbedOptions, 'overwrite' | 'encoding'>,
): Promise<void> {
  const { input } = await requestFor(from, options);
  const { carriers, content } = await call('removeFromFile', { input, output: outputFor(to, options.overwrite) });
  printContent(content);
  tell(`Removed ${plural(carriers, 'run')} of carrier characters.`);
}

function printContent(content: Uint8Array | undefined): void {
  if (content) process.stdout.write(process.stdout.isTTY ? inert(Buffer.from(content).toString()) : content);
}
