import { existsSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { type Command, Option } from 'commander';
import { PUBLIC_KEY_CAVEAT } from '../core/detection/wording';
import { FiligreeError } from '../core/errors';
import { createKey, isPublic, type Key, type KeyModel, marksTokens } from '../core/keys/key';
import { presetKey, PRESETS } from '../core/keys/presets';
import { DEFAULT_SCHEME, SCHEME_NAMES } from '../core/schemes';
import { defaultModel } from '../engines/model-source';
import { importKey } from '../key-import/import-key';
import { requireTokenizerName, withTokenizerAnchored } from '../key-import/locate-key';
import { STDIN, toNumber, toOnePath } from './inputs';
import { addExportCommands } from './key-export';
import { readSecretFile } from './key-input';
import { OUT_OPTION, outputKey } from './key-output';
import { addTrainCommand } from './key-train';
import { tell } from './terminal';

interface KeyOptions extends KeyModel {
  readonly name?: string;
  readonly scheme?: string;
  readonly preset?: string;
  readonly out?: string;
}

export function addKeyCommand(program: Command): void {
  const key = program.command('key').description('make, import and export keys');
  const create = key
    .command('new')
    .description('make a new key file; keep it secret, and keep a backup')
    .option('--scheme <name>', `one of ${SCHEME_NAMES.join(', ')}`, DEFAULT_SCHEME);
  addKeyOptions(create).action(runNew);

  const convert = key
    .command('import')
    .description("make a key file for another system's watermark")
    .argument(
      '[file]',
      'generation_config.json, a --watermark-config file, a MarkLLM config, a saved detector, or -',
      toOnePath,
    )
    .addOption(
      new Option('--preset <name>', 'a public default, which anyone can forge')
        .choices(PRESETS.map(({ id }) => id))
        .conflicts('scheme'),
    )
    .option('--scheme <name>', 'needed only if the file fits several');
  addKeyOptions(convert).action(runImport);

  addExportCommands(key);
  addTrainCommand(key);
}

function addKeyOptions(command: Command): Command {
  return command
    .option(...OUT_OPTION)
    .option('--name <name>', 'the name that reports show')
    .optionsGroup('For schemes that mark tokens:')
    .option('--tokenizer <id|dir>', 'the Hub id or folder of the model that writes')
    .option('--vocab-size <n>', "the width of the model's scores, if its config.json is wrong or missing", toNumber)
    .option('--device <name>', 'where it ran: cpu, cuda or cuda:MODEL; without this, each is tried');
}

async function runNew(options: KeyOptions): Promise<void> {
  const { name = 'mine', scheme = DEFAULT_SCHEME, tokenizer, vocabSize, device, out } = options;
  if (!marksTokens({ scheme }) && (tokenizer ?? vocabSize ?? device) !== undefined) {
    throw new FiligreeError(
      'bad-setting',
      `${scheme} marks words, so it takes no --tokenizer, --vocab-size or --device.`,
    );
  }
  const model = { tokenizer: tokenizer ?? defaultModel(dirname(__dirname)), vocabSize, device };
  const key = withTokenizerAnchored(createKey(name, scheme, model), process.cwd());
  if (tokenizer && key.tokenizer) requireTokenizerName(key.tokenizer);
  await deliver(key, out);
}

async function runImport(path: string | undefined, { preset, out, ...options }: KeyOptions): Promise<void> {
  if ((path === undefined) === (preset === undefined)) {
    throw new FiligreeError('bad-input', 'Give either a file to import or --preset.');
  }
  const given = withTokenizerAnchored(options, process.cwd());
  if (given.tokenizer) requireTokenizerName(given.tokenizer);
  if (path === undefined) return deliver(presetKey(preset ?? '', given), out);
  const file = configIn(path);
  const key = await importKey({
    bytes: await readSecretFile(file),
    source: file === STDIN ? 'Standard input' : file,
    folder: dirname(resolve(file)),
    given,
    readFile: readSecretFile,
    chooseScheme: (schemes) => {
      throw new FiligreeError(
        'bad-key',
        `This could be for ${schemes.join(' or ')}, which read it differently. Add --scheme.`,
      );
    },
  });
  await deliver(key, out);
}

/** A folder stands for the file in it that holds a watermark's settings. */
function configIn(path: string): string {
  if (!existsSync(path) || !statSync(path).isDirectory()) return path;
  const generationConfig = join(path, 'generation_config.json');
  return existsSync(generationConfig) ? generationConfig : join(path, 'config.json');
}

async function deliver(key: Key, out: string | undefined): Promise<void> {
  await outputKey(key, out);
  if (marksTokens(key) && key.tokenizer === undefined) {
    tell(
      'The key names no tokenizer, which reading text needs. Add --tokenizer with the Hub id or folder of the model.',
    );
  }
  if (isPublic(key)) tell(PUBLIC_KEY_CAVEAT);
  else if (process.stderr.isTTY) tell('Keep this key secret and back it up. Without it, its mark cannot be found.');
}
