import { stat } from 'node:fs/promises';
import type { Command } from 'commander';
import { FiligreeError, hasCode } from '../core/errors';
import { trainKey } from '../core/keys/train-key';
import { walk } from '../sources/walk';
import { openKey } from '../tokenizers/tokenizer-folder';
import { readText, toNumber } from './inputs';
import { locateKey, readKey } from './key-input';
import { OUT_OPTION, outputKey } from './key-output';
import { showProgress, tell } from './terminal';

interface TrainOptions {
  readonly key: string;
  readonly marked: string;
  readonly unmarked: string;
  readonly seed: number;
  readonly out?: string;
}

export function addTrainCommand(parent: Command): void {
  parent
    .command('train')
    .description('make a SynthID key with weights for the Bayesian detector')
    .requiredOption('--key <file>', 'a SynthID key')
    .requiredOption('--marked <dir>', 'text files that were written with the key')
    .requiredOption('--unmarked <dir>', 'text files that were not')
    .option('--seed <n>', 'decides which texts are held out', toNumber, 0)
    .option(...OUT_OPTION)
    .action(runTrain);
}

async function runTrain(options: TrainOptions): Promise<void> {
  const untrained = openKey(await locateKey(await readKey(options.key)));
  const [marked, unmarked] = [await readTexts(options.marked), await readTexts(options.unmarked)];
  showProgress('Training…');
  const { key, variant, heldOut, heldOutRight } = trainKey(untrained, marked, unmarked, options.seed);
  await outputKey(key, options.out);
  tell(
    `Trained on the mark as "${variant}" reads it. It got ${heldOutRight} of ${heldOut} held-out texts right; those also chose the epoch.`,
  );
}

async function readTexts(folder: string): Promise<string[]> {
  if (!(await stat(folder).catch(() => undefined))?.isDirectory()) {
    throw new FiligreeError('bad-input', `${folder} is not a folder. Give one that holds a text in each file.`);
  }
  const texts: string[] = [];
  for (const { origin } of await walk(folder, { honourIgnoreFiles: false })) {
    try {
      texts.push(await readText(origin.path));
    } catch (error) {
      if (!hasCode(error, 'binary')) throw error;
    }
  }
  return texts;
}
