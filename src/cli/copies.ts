import { join } from 'node:path';
import type { Command } from 'commander';
import { makeCopies } from '../copies/make';
import { strengthOf } from '../copies/plan';
import { describeStrength, preparePlan } from '../copies/prepare';
import { decodeNames, parseReaders } from '../copies/readers';
import { SET_FILE } from '../copies/set';
import { DEFAULT_ALPHA } from '../core/detection/report';
import { plural } from '../core/detection/wording';
import { FiligreeError } from '../core/errors';
import { requireKnownEncoding } from '../core/text/decode';
import { inertLine } from '../core/text/escapes';
import { requireTextSize } from '../core/limits';
import { lineLocator } from '../core/text/lines';
import { requireSmallFile } from '../marking/limits';
import { nameOf, readLimited, STDIN } from './inputs';
import { readKey } from './key-input';
import { interruptibly, jsonLine, print, STATUS, tell } from './terminal';
import { addWordingsOptions, chatFrom, type WordingsOptions } from './wordings';

interface CopiesOptions extends WordingsOptions {
  readonly key: string;
  readonly readers: string;
  readonly out: string;
  readonly message?: boolean;
  readonly encoding?: string;
  readonly json?: boolean;
}

const MAX_LINES_NAMED = 12;

export function addCopiesCommand(program: Command): void {
  const command = program
    .command('copies')
    .description('make a differently worded copy for each reader, so that a leak can be traced')
    .argument('[file]', 'plain text, Markdown or Word; leave it out to add readers to the set in --out')
    .requiredOption('--key <file>', 'a filigree-1 key; a trace needs it again')
    .requiredOption('--readers <file>', 'a name a line, or a CSV file; - reads standard input')
    .requiredOption('--out <dir>', `the folder for the copies and ${SET_FILE}`);
  addWordingsOptions(command)
    .option('--message', 'also hide a message in each sentence, which traces text that was pasted')
    .option('--encoding <name>', 'for a file that is not UTF-8; the copies are always UTF-8')
    .option('--json', 'print { readers, total, choices, traceable, thinLines }')
    .action(runCopies);
}

async function runCopies(path: string | undefined, options: CopiesOptions): Promise<void> {
  const { out: folder, encoding, message: withMessage } = options;
  if (path === STDIN && options.readers === STDIN)
    throw new FiligreeError('bad-input', 'Standard input can hold the text or the readers, and not both.');
  if (encoding !== undefined) requireKnownEncoding(encoding);
  const asking = path === undefined ? undefined : chatFrom(options);
  const key = await readKey(options.key);
  const source = nameOf(options.readers);
  const readers = parseReaders(decodeNames(await readLimited(options.readers, requireTextSize), source), source);
  const input = path === undefined ? undefined : await readLimited(path, requireSmallFile);
  const name = path === undefined || path === STDIN ? 'draft.txt' : path;
  const { plan, made } = await interruptibly(async (signal) => {
    const { plan, notices } = await preparePlan({ input, name, encoding, withMessage, key, folder, signal, ...asking });
    notices.forEach(tell);
    return { plan, made: await makeCopies({ plan, key, readers, folder }, signal) };
  });

  const strength = strengthOf(plan, made.total, DEFAULT_ALPHA);
  const locate = lineLocator(plan.text);
  const thinLines = strength.thin.map(({ start }) => locate(start).line);
  if (!strength.isTraceable && plan.places.length === 0) process.exitCode = STATUS.notDetectable;
  if (options.json)
    return print(jsonLine({ ...made, choices: plan.choices.length, traceable: strength.isTraceable, thinLines }));
  const added = made.readers.filter(({ isNew }) => isNew).length;
  const lines = [
    `Made copies for ${plural(added, added < made.total ? 'more reader' : 'reader')} in ${folder}. ${describeStrength(plan, strength)}`,
    ...(strength.isTraceable && thinLines.length > 0
      ? [
          `Their lines: ${thinLines.slice(0, MAX_LINES_NAMED).join(', ')}${thinLines.length > MAX_LINES_NAMED ? ', …' : ''}`,
        ]
      : []),
    `Keep ${join(folder, SET_FILE)} and the key, and send neither to a reader.`,
  ];
  print(lines.map((line) => `${inertLine(line)}\n`).join(''));
}
