import { type Command, Option } from 'commander';
import * as z from 'zod';
import { FiligreeError } from '../core/errors';
import { endingOfStream } from '../core/generation/ending';
import type { ChatTurn } from '../core/generation/engine';
import { type Prompt, textOfPrompt } from '../core/generation/prompt';
import { resolveSettings, type SamplingSettings, STRENGTHS } from '../core/generation/settings';
import { requireChoosesTexts } from '../core/keys/variants';
import { requireKnownEncoding } from '../core/text/decode';
import { inert } from '../core/text/escapes';
import { OWN_LABEL } from '../record/record-texts';
import { collect, readText, STDIN, toNumber } from './inputs';
import { locateKey, readKey } from './key-input';
import { addRecordOptions, destinationFrom, recordInto, type RecordOptions } from './record-options';
import { interruptibly, jsonLine, print, STATUS, tell } from './terminal';
import { addWriterOptions, withWriter, type WriterOptions } from './writer';

interface GenerateOptions extends WriterOptions, Omit<RecordOptions, 'device'>, Partial<SamplingSettings> {
  readonly key: string;
  readonly raw?: boolean;
  readonly system?: string;
  readonly messages?: string;
  readonly encoding?: string;
  readonly json?: boolean;
}

export function addGenerateCommand(program: Command): void {
  const noRepeats = new Option('--no-repeat-ngram-size <n>', 'never repeat a run of n tokens').argParser(toNumber);
  // Commander would read the "no" as turning a flag off.
  noRepeats.negate = false;
  const command = program
    .command('generate')
    .description('write marked text')
    .argument('[prompt]', 'what to ask the model; - reads standard input')
    .requiredOption('--key <file>', 'the key to mark with')
    .addOption(new Option('--raw', 'continue the prompt, with no chat template').conflicts(['system', 'messages']))
    .addOption(
      new Option('--code', 'continue the prompt as code, by default with the model for code').conflicts([
        'system',
        'messages',
      ]),
    )
    .option('--system <text>', 'a system message')
    .option('--messages <file>', 'earlier turns, as a JSON array of { role, content }')
    .option('--encoding <name>', 'for --messages or standard input that is not UTF-8')
    .option('--json', 'print { text, tokens, finishReason, seconds }')
    .addOption(
      new Option(
        '--strength <name>',
        "natural keeps the model's own distribution; strong also marks code and temperature 0, but is slower, is not distortion-free, and with one key favours the same phrases",
      )
        .choices(STRENGTHS)
        .default('natural'),
    )
    .optionsGroup("Sampling (the defaults are the model's own):")
    .option('--max-tokens <n>', 'the most tokens to write', toNumber)
    .option('--min-tokens <n>', 'do not let the model end sooner', toNumber)
    .option('--temperature <t>', '0 is greedy, which needs --strength strong or a green list', toNumber)
    .option('--top-k <k>', 'keep the k likeliest tokens; 0 keeps all', toNumber)
    .option('--top-p <p>', 'keep the likeliest tokens that add up to p', toNumber)
    .option('--min-p <p>', 'drop tokens under p times the likeliest', toNumber)
    .option('--typical-p <p>', 'keep the most typical tokens that add up to p', toNumber)
    .addOption(noRepeats)
    .option('--repetition-penalty <x>', 'above 1 discourages tokens already seen', toNumber)
    .option('--frequency-penalty <x>', 'subtracted for each earlier use of a token', toNumber)
    .option('--presence-penalty <x>', 'subtracted once a token has been used', toNumber)
    .option(
      '--num-beams <n>',
      'search with n beams instead of sampling; needs --strength strong (default: 4) or a green-list key',
      toNumber,
    )
    .option('--stop <text>', 'end before this text; may be repeated', collect)
    .option('--seed <n>', 'make the result repeatable', toNumber);
  addRecordOptions(command, 'record the text there; the default is the record that is turned on here, if any');
  addWriterOptions(command).action(runGenerate);
}

async function runGenerate(argument: string | undefined, options: GenerateOptions): Promise<void> {
  // Refuses a bad setting before a model is downloaded or loaded.
  resolveSettings(options);
  if (options.encoding !== undefined) requireKnownEncoding(options.encoding);
  const given = await readKey(options.key);
  if (options.strength === 'strong') requireChoosesTexts(given);
  const key = await locateKey(given);
  const prompt = await buildPrompt(argument, options);
  const record = await destinationFrom(options, key);
  const request = { key, prompt, settings: options, ending: endingOfStream(options, options.code) };
  const onProgress = options.json
    ? undefined
    : (piece: string): void => print(process.stdout.isTTY ? inert(piece) : piece);
  const { text, tokens, finishReason, seconds, warning } = await withWriter(options, (worker, writer) =>
    interruptibly((signal) => worker.call('generate', { writer, request }, { signal, onProgress })),
  );
  print(options.json ? jsonLine({ text, tokens, finishReason, seconds }) : '\n');
  if (warning) tell(warning);
  if (record) await recordInto(record, [{ label: OWN_LABEL, texts: [text], shown: textOfPrompt(prompt) }]);
  if (finishReason !== 'cancelled') return;
  tell('Cancelled.');
  process.exitCode = STATUS.error;
}

async function buildPrompt(
  argument: string | undefined,
  { raw, code, system, messages, encoding }: GenerateOptions,
): Promise<Prompt> {
  if (argument === undefined && messages === undefined) {
    throw new FiligreeError('bad-input', 'There is no prompt. Give one as an argument, or use --messages.');
  }
  const text = argument === STDIN ? (await readText(STDIN, encoding)).replaceAll('\r\n', '\n') : argument;
  if (raw || code) return { kind: 'raw', text: text ?? '' };
  return {
    kind: 'chat',
    messages: [
      ...(system === undefined ? [] : [{ role: 'system', content: system }]),
      ...(messages === undefined ? [] : await readMessages(messages, encoding)),
      ...(text === undefined ? [] : [{ role: 'user', content: text }]),
    ],
  };
}

const chatTurns = z.array(z.object({ role: z.string().min(1), content: z.string() })).min(1);

async function readMessages(path: string, encoding: string | undefined): Promise<ChatTurn[]> {
  const json = await readText(path, encoding);
  try {
    return chatTurns.parse(JSON.parse(json));
  } catch {
    throw new FiligreeError('bad-input', `${path} must be a JSON array of objects with a "role" and a "content" text.`);
  }
}
