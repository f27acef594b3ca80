import { join, parse, resolve } from 'node:path';
import * as z from 'zod';
import { FiligreeError } from '../../core/errors';
import type { Key } from '../../core/keys/key';
import { parseModelSource } from '../../engines/model-source';
import type { LocatedKey } from '../../tokenizers/tokenizer-folder';
import { expandAttacks } from '../attacks/names';
import { requireKnownTest, EDITOR_TEST, OWN_TEST } from '../metrics/tests';
import { type Entry, type Plan, QUALITY_METRICS } from '../plan';
import { BUILT_IN_TASKS, parseTaskFile, type Task } from '../tasks/tasks';
import { ConfigFiles, readLabFile } from './config-files';
import { readEntries } from './entries';
import { parseSettings, type Settings } from './settings';

/** The configs that come with Filigree, in media/lab. */
export const BUNDLED_CONFIGS = {
  quick: { title: 'Quick Comparison', detail: 'Four schemes and the attacks, on a few short texts. It takes minutes.' },
  compare: {
    title: 'Full Comparison',
    detail: 'Four schemes on prose and code at three temperatures. It takes about an hour.',
  },
};

export function bundledConfigPath(installRoot: string, name: string): string {
  return join(installRoot, 'media', 'lab', `${name}.yml`);
}

/** A Hub id or a folder, or a server with one of its models. With neither, the front end's own choice holds. */
export interface ModelChoice {
  readonly model?: string;
  readonly server?: string;
}

export interface LabConfig {
  readonly plan: Plan;
  readonly writer: ModelChoice;
  readonly judge: ModelChoice | undefined;
}

const MAX_TEXTS = 200_000;

/** Results go under `workingFolder`, as in MarkMyWords. */
export async function readConfig(path: string, workingFolder: string): Promise<LabConfig> {
  const { settings, warnings } = parseSettings(await readLabFile(path), path);
  const warn = (warning: string): void => void (warnings.includes(warning) || warnings.push(warning));
  const files = new ConfigFiles(path, workingFolder);
  const anchored = ({ model, server }: ModelChoice): ModelChoice => ({
    server,
    model: model !== undefined && server === undefined ? (files.find(model) ?? model) : model,
  });

  const entries = await readEntries(settings, files, warn);
  const tasks = await readTasks(settings, files);
  const texts =
    entries.flatMap(({ temperatures }) => temperatures).length * tasks.reduce((total, task) => total + task.texts, 0);
  if (texts > MAX_TEXTS) {
    throw new FiligreeError(
      'too-large',
      `${path} asks for ${texts} texts, and the limit is 200,000. Split it into several configs.`,
    );
  }
  const quality = QUALITY_METRICS.find((name) => name === settings.quality_metric);
  if (!quality) warn(`Not used: quality_metric (Filigree has ${QUALITY_METRICS.join(', ')}, and takes llm).`);
  const writer = anchored(settings);
  const usesOwnModel = honoursModel(settings.engine, writer, workingFolder, warn);

  const plan: Omit<Plan, 'warnings'> = {
    seed: settings.seed,
    entries,
    tasks,
    sampling: {
      maxTokens: settings.max_new_tokens,
      minTokens: settings.min_new_tokens,
      topK: settings.top_k,
      topP: settings.top_p,
    },
    baseline: settings.baseline,
    tests: [...new Set([EDITOR_TEST, OWN_TEST, ...settings.tests.map(requireKnownTest)])],
    attacks: expandAttacks(settings.attacks, settings.paraphrase),
    attackedPercent: Math.round(100 * settings.attack_share),
    misspellings: await readMisspellings(settings.misspellings, files, warn),
    humanText: settings.human_text === undefined ? undefined : await readHumanText(settings.human_text, files),
    quality: quality ?? 'llm',
    usableQuality: settings.threshold,
    axes: settings.hull_axis,
    thresholds: settings.aggregate_thresholds,
    serverRequests: settings.threads,
    folder: resolve(workingFolder, settings.results),
  };
  return {
    plan: { ...plan, warnings },
    writer: usesOwnModel ? writer : {},
    judge: settings.judge && anchored(settings.judge),
  };
}

/** Finding a tokenizer may take a download, which is the front end's job. */
export async function withKeysLocated(plan: Plan, locate: (key: Key) => Promise<LocatedKey>): Promise<Plan> {
  const entries: Entry[] = [];
  for (const { source, ...entry } of plan.entries) {
    entries.push({ ...entry, source: source.kind === 'fixed' ? { ...source, key: await locate(source.key) } : source });
  }
  return { ...plan, entries };
}

/** A config for MarkMyWords' engines names PyTorch weights, which Filigree cannot load. */
function honoursModel(
  engine: string | undefined,
  { model, server }: ModelChoice,
  base: string,
  warn: (warning: string) => void,
): boolean {
  if (engine === undefined) return true;
  if (server !== undefined || model === undefined || parseModelSource(model, base).kind === 'folder') {
    warn('Not used: engine (Filigree runs a model itself, or through "server").');
    return true;
  }
  warn(
    `Not used: engine, model (Filigree cannot start ${engine} for ${model}, and takes your usual model). ` +
      'Remove "engine" if that model has ONNX weights, or add "server".',
  );
  return false;
}

async function readTasks({ tasks, texts, num_return_sequences }: Settings, files: ConfigFiles): Promise<Plan['tasks']> {
  async function taskNamed(name: string): Promise<Task> {
    const builtIn = BUILT_IN_TASKS.find((task) => task.name === name);
    if (builtIn) return builtIn;
    if (files.find(name)) return parseTaskFile(await files.readText(name), parse(name).name, files.pathOf(name));
    const known = BUILT_IN_TASKS.map((task) => task.name).join(', ');
    throw new FiligreeError(
      'bad-input',
      `There is no task or file "${name}". Use one of ${known}, or the path of a JSONL file.`,
    );
  }
  const found = await Promise.all([...new Set(tasks)].map(taskNamed));
  const repeated = found.find(({ name }, at) => found.findIndex((task) => task.name === name) < at);
  if (repeated) throw new FiligreeError('bad-input', `Two tasks are named "${repeated.name}". Rename one file.`);
  return found.map((task) => ({ ...task, texts: texts ?? task.prompts.length * num_return_sequences }));
}

async function readMisspellings(
  name: string | undefined,
  files: ConfigFiles,
  warn: (warning: string) => void,
): Promise<Plan['misspellings']> {
  if (name === undefined) return undefined;
  if (!files.find(name))
    return void warn(`Not used: misspellings (${name} does not exist, so built-in rules misspell).`);
  const text = await files.readText(name);
  try {
    return z.record(z.string(), z.array(z.string())).parse(JSON.parse(text));
  } catch {
    throw new FiligreeError(
      'bad-input',
      `${files.pathOf(name)} is not a JSON object from words to lists of misspellings. Correct it.`,
    );
  }
}

async function readHumanText(name: string, files: ConfigFiles): Promise<string> {
  const text = await files.readText(name);
  if (text.trim().length >= 1000) return text;
  throw new FiligreeError(
    'bad-input',
    `${files.pathOf(name)} is too short to paste into. Give 1,000 characters or more.`,
  );
}
