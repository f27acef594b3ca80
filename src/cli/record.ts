import { type Command, InvalidArgumentError } from 'commander';
import { openFile } from '../check/open-document';
import { plural } from '../core/detection/wording';
import { FiligreeError, toFailure } from '../core/errors';
import { inert, inertLine } from '../core/text/escapes';
import { requireContainerSize } from '../core/limits';
import { addedText } from '../record/added';
import type { Entry } from '../record/contents';
import { lastHookTrouble } from '../record/hooks/run-hook';
import { type AgentName, AGENTS, applyHookPlan, hasHook, planHook } from '../record/hooks/setup';
import { recordKeyOf } from '../record/record-key';
import { DEFAULT_LABEL, NOTHING_RECORDED, requireLabel, type Writing } from '../record/record-texts';
import { privateStoreOf, recordingFor, turnOff, turnOn } from '../record/recording';
import { dropEntries, listEntries, requireFolder, requireOwnRecord } from '../record/store';
import { expandWildcards, nameOf, readLimited } from './inputs';
import { readKey } from './key-input';
import { addRecordOptions, destinationFrom, embedderFor, recordInto, type RecordOptions } from './record-options';
import { confirm, jsonLine, print, showProgress, STATUS, tell } from './terminal';

interface Options extends RecordOptions {
  readonly key?: string;
  readonly label?: string;
  readonly before?: string;
  readonly encoding?: string;
  readonly everywhere?: boolean;
  readonly olderThan?: number;
  readonly remove?: boolean;
  readonly json?: boolean;
}

const ON_BY_DEFAULT = 'the default is the one that is turned on here';
/** Files are written to the record in batches of about this many characters, which bounds memory. */
const BATCH_CHARACTERS = 2 ** 23;
const DAY_MS = 86_400_000;

export function addRecordCommand(program: Command): void {
  const record = program
    .command('record')
    .description('remember what tools and agents write, without keeping the text');
  const on = record
    .command('on')
    .description('record in this folder: what Filigree writes, and what the hooks see')
    .requiredOption('--key <file>', 'the filigree-1 key that the record is made with')
    .option('--everywhere', 'in every folder')
    .option('-y, --yes', 'download the sentence model without asking');
  addRecordOptions(on, 'its folder; the default is a private one in your home').action(runOn);
  record
    .command('off')
    .description('stop recording in this folder; the record stays')
    .option('--everywhere', 'in every folder')
    .action(async ({ everywhere }: Options) => (await turnOff(everywhere ? undefined : process.cwd()), runStatus()));
  record
    .command('status')
    .description('say whether recording is on here, and which agents have the hook')
    .action(runStatus);
  record
    .command('setup')
    .description("put the hook into a coding agent's settings, after showing it")
    .argument('<agent>', Object.keys(AGENTS).join(', '), toAgent)
    .option('--remove', 'take it out again')
    .option('-y, --yes', 'do not ask')
    .action(runSetup);
  const add = record
    .command('add')
    .description("record files as one tool's work")
    .argument('<file...>', 'text of any format; - reads standard input')
    .option('--key <file>', 'the filigree-1 key that the record is made with')
    .option('--label <text>', 'the tool that wrote them', DEFAULT_LABEL)
    .option('--before <file>', 'an earlier version, whose words are left out')
    .option('--encoding <name>', 'for files that are not UTF-8')
    .option('--json', 'print a line of { path, id, date, label, words, sentences } for each')
    .option('-y, --yes', 'download the sentence model without asking');
  addRecordOptions(add, `its folder; ${ON_BY_DEFAULT}`).action(runAdd);
  const ofEntries = (name: string, description: string): Command =>
    record
      .command(name)
      .description(description)
      .option('--store <dir>', `the record's folder; ${ON_BY_DEFAULT}`)
      .option('--key <file>', 'refuse a record of another key')
      .option('--label <text>', 'only those with exactly this label')
      .option('--older-than <days>', 'only those recorded longer ago', toDays);
  ofEntries('list', 'list the entries, oldest first').option('--json', 'print a line of JSON for each').action(runList);
  ofEntries('drop', 'erase entries for good').action(runDrop);
}

function toAgent(name: string): AgentName {
  if (Object.hasOwn(AGENTS, name)) return name as AgentName;
  throw new InvalidArgumentError(`Choose from ${Object.keys(AGENTS).join(', ')}.`);
}

function toDays(text: string): number {
  if (/^\d+(\.\d+)?d?$/.test(text)) return parseFloat(text);
  throw new InvalidArgumentError('It must be a number of days.');
}

async function runOn(options: Options & { readonly key: string }): Promise<void> {
  const key = recordKeyOf(await readKey(options.key));
  const store = options.store ?? privateStoreOf(key);
  requireOwnRecord(store, key);
  const embedder = options.reworded || options.embedder ? (await embedderFor(options, store)).source : undefined;
  await turnOn({ folder: options.everywhere ? undefined : process.cwd(), store, key, embedder });
  runStatus();
}

function runStatus(): void {
  const recording = recordingFor(process.cwd());
  const hooked = (Object.keys(AGENTS) as AgentName[]).filter(hasHook).map((name) => AGENTS[name].title);
  const trouble = lastHookTrouble();
  const lines = [
    recording?.isOn
      ? `Recording is on ${recording.folder ? `in ${recording.folder}` : 'everywhere'}.`
      : 'Recording is off here.',
    recording && `Record: ${recording.store} (key ${recording.key.fingerprint}). Search it with detect --store.`,
    recording?.embedder && `Rewordings: ${recording.embedder}`,
    `Hooks: ${hooked.join(', ') || 'none. Add one with "filigree record setup".'}`,
    trouble && `The last hook failed at ${trouble}`,
  ];
  print(lines.flatMap((line) => (line ? [`${inertLine(line)}\n`] : [])).join(''));
}

async function runSetup(name: AgentName, { remove, yes }: Options): Promise<void> {
  const plan = planHook(name, !remove);
  if (plan.script)
    print(
      inert(
        `This goes into ${plan.path}, beside what is there:\n${plan.shown}\nThe script is copied to ${plan.script}.\n`,
      ),
    );
  else if (plan.after === plan.before) return tell(`${AGENTS[name].title} has no hook of Filigree's.`);
  else print(inert(`Filigree's hook is taken out of ${plan.path}.\n`));
  if (
    !yes &&
    !(await confirm('Go ahead?', new FiligreeError('bad-input', 'Nothing was written. Add --yes to write it.')))
  )
    throw new FiligreeError('cancelled', 'Nothing was written.');
  await applyHookPlan(plan, __dirname);
  runStatus();
}

async function runAdd(given: readonly string[], options: Options & { readonly label: string }): Promise<void> {
  const label = requireLabel(options.label);
  const record = await destinationFrom(options, options.key === undefined ? undefined : await readKey(options.key));
  if (!record) throw noRecordError('Give --key and --store');
  const earlier = options.before === undefined ? [] : await textsOf(options.before, options);
  const paths = [...new Set(given.flatMap((path) => expandWildcards(path)))];
  const batch = new Map<string, Writing>();
  let [characters, entries, words] = [0, 0, 0];
  for (const [at, path] of paths.entries()) {
    showProgress(`Recording ${at + 1} of ${paths.length}`);
    try {
      const texts = await textsOf(path, options);
      batch.set(path, { label, texts, earlier });
      characters += texts[0].length;
    } catch (error) {
      tell(toFailure(error).message);
      process.exitCode = STATUS.error;
    }
    if (characters < BATCH_CHARACTERS && at < paths.length - 1) continue;
    const added = await recordInto(record, [...batch.values()]);
    [...batch.keys()].forEach((name, index) => {
      const entry = added[index];
      if (!entry) return tell(`${nameOf(name)}: ${NOTHING_RECORDED}`);
      [entries, words] = [entries + 1, words + entry.words];
      if (options.json) print(jsonLine({ path: name, ...shown(entry) }));
    });
    batch.clear();
    characters = 0;
  }
  if (!options.json) print(`Recorded ${plural(entries, 'text')} with ${plural(words, 'word')} as "${label}".\n`);
}

/** What a person reads in it, and then any markup that is long enough to be found by itself. */
async function textsOf(path: string, { encoding }: Options): Promise<string[]> {
  const {
    text,
    readable,
    unread = [],
  } = await openFile(await readLimited(path, requireContainerSize), nameOf(path), encoding);
  for (const sentence of unread) tell(`${nameOf(path)}: ${sentence}`);
  return [readable.text, ...(readable.text === text ? [] : addedText([], text, readable.text))];
}

function noRecordError(cure: string): FiligreeError {
  return new FiligreeError('bad-input', `Recording is off here. ${cure}, or run "filigree record on".`);
}

async function storeFrom({ store, key }: Options): Promise<string> {
  const folder = store ?? recordingFor(process.cwd())?.store;
  if (folder === undefined) throw noRecordError('Give --store');
  requireFolder(folder);
  if (key !== undefined) requireOwnRecord(folder, recordKeyOf(await readKey(key)));
  return folder;
}

function filterFrom({ label, olderThan }: Options): (entry: Entry) => boolean {
  const [wanted, latest] = [label?.normalize('NFC').trim(), Date.now() - DAY_MS * (olderThan ?? -Infinity)];
  return (entry) => entry.time <= latest && (wanted === undefined || entry.label === wanted);
}

function shown({ id, time, label, words, sentences }: Entry): { date: string } & Omit<Entry, 'time' | 'grams'> {
  return { id, date: new Date(time).toISOString(), label, words, sentences };
}

async function runList(options: Options): Promise<void> {
  const entries = listEntries(await storeFrom(options))
    .filter(filterFrom(options))
    .map(shown);
  const line = ({ date, words, label }: ReturnType<typeof shown>): string =>
    `${date.slice(0, 16).replace('T', ' ')}  ${plural(words, 'word').padStart(14)}  ${inertLine(label)}\n`;
  print(entries.map(options.json ? jsonLine : line).join(''));
  if (entries.length === 0) tell('There are no such entries.');
}

async function runDrop(options: Options): Promise<void> {
  if (options.label === undefined && options.olderThan === undefined)
    throw new FiligreeError('bad-input', 'Say which entries to drop, with --label or --older-than.');
  const { length } = await dropEntries(await storeFrom(options), filterFrom(options));
  print(`Dropped ${plural(length, 'text')}.\n`);
}
