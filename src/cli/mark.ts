import type { Command } from 'commander';
import { FiligreeError } from '../core/errors';
import { requireChoosesTexts } from '../core/keys/variants';
import { requireKnownEncoding } from '../core/text/decode';
import { inert } from '../core/text/escapes';
import { requireSafeDestination, saveFile } from '../files/replace-file';
import { packagedFormatOf } from '../formats/read';
import { markResult } from '../marking/agent-tools';
import { parseChoices } from '../marking/choices';
import { describeMarking } from '../marking/describe';
import { requireValidTarget, DEFAULT_TARGET, requireSmallFile } from '../marking/limits';
import { markText } from '../marking/mark-text';
import { pickWordings } from '../marking/pick';
import { decodeProse, requireProseFile } from '../marking/prose/find-prose';
import type { WordFile } from '../marking/word/word-file';
import { nameOf, readLimited, STDIN, toNumber } from './inputs';
import { readKey } from './key-input';
import { interruptibly, jsonLine, print, STATUS, tell } from './terminal';
import { addWordingsOptions, chatFrom, type WordingsOptions } from './wordings';

interface MarkOptions extends WordingsOptions {
  readonly key: string;
  readonly target: number;
  readonly encoding?: string;
  readonly out?: string;
  readonly overwrite?: boolean;
  readonly json?: boolean;
}

export function addMarkCommand(program: Command): void {
  const command = program
    .command('mark')
    .description('mark an existing text: the key picks among other wordings of it')
    .argument('<file>', 'plain text, Markdown, HTML, LaTeX and the like, or a Word file; - reads standard input')
    .requiredOption('--key <file>', 'the filigree-1 key to mark with');
  addWordingsOptions(command)
    .option('--target <p>', 'the p-value to reach; a smaller one takes more changes', toNumber, DEFAULT_TARGET)
    .option('--encoding <name>', 'for a file that is not UTF-8; the output is always UTF-8')
    .option('--out <file>', 'save the result there, in place of printing it')
    .option('--overwrite', 'let --out be the input itself')
    .option('--json', 'print { text, changes, log10P, verdict }')
    .action(runMark);
}

async function runMark(path: string, options: MarkOptions): Promise<void> {
  const { target, encoding, out } = options;
  const asking = chatFrom(options);
  requireValidTarget(target);
  if (encoding !== undefined) requireKnownEncoding(encoding);
  const key = await readKey(options.key);
  requireChoosesTexts(key);
  const name = path === STDIN ? undefined : path;
  requireProseFile(name ?? '');
  if (out !== undefined) await requireSafeDestination(path, out, options.overwrite === true);
  const bytes = await readLimited(path, requireSmallFile);
  const word = packagedFormatOf(bytes, nameOf(path)) ? await readWord(bytes, nameOf(path), options) : undefined;
  const given = word?.text ?? decodeProse(bytes, nameOf(path), encoding);
  const offered = asking ? { text: given, choices: [] } : parseChoices(given, nameOf(path));
  const request = { ...offered, editable: word?.editable, name, key, target };
  const picked = await interruptibly((signal) =>
    asking ? markText(request, { ...asking, pick: pickWordings, signal }) : pickWordings(request, signal),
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
