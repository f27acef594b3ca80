import { version } from '../../../package.json';
import { FiligreeError, toFailure } from '../../core/errors';
import type { Writer } from '../../core/generation/writer';
import { requireChoosesTexts, variantsOf } from '../../core/keys/variants';
import { chooseBest } from '../metrics/best';
import { summarise } from '../metrics/summary';
import type { Plan } from '../plan';
import { writeResults } from '../report/files';
import { chooseSamples } from '../report/samples';
import type { LabResults } from '../results';
import { attackTexts } from './attacking';
import { type ComparedScheme, openComparedScheme } from './compared-schemes';
import { Journal } from './journal';
import { rateTexts } from './rating';
import { readTexts } from './reading';
import { runStage, type StageContext } from './steps';
import { listAssignments, writingStep } from './texts';
import { concurrencyOf } from './writing';

export interface RunHooks extends Pick<StageContext, 'signal' | 'onProgress'> {
  /** For what turns up on the way. The plan's own warnings are not repeated. */
  readonly onWarning: (warning: string) => void;
}

/** Writes, attacks, rates and reads the texts, and saves the report. What an earlier run finished is not done again. */
export async function runLab(
  plan: Plan,
  writer: Writer,
  judge: Writer,
  { onWarning, ...hooks }: RunHooks,
): Promise<LabResults> {
  const warnings = [...plan.warnings];
  const warn = (warning: string): void => {
    warnings.push(warning);
    onWarning(warning);
  };
  const [concurrency, judgeConcurrency] = [writer, judge].map((each) => concurrencyOf(each, plan));
  if (plan.serverRequests !== undefined && ![concurrency, judgeConcurrency].includes(plan.serverRequests))
    warn(`Not used: threads (a local model writes ${concurrency} texts at a time).`);
  const comparedSchemes = await openComparedSchemes(plan, writer, warn);
  const journal = await Journal.open(plan.folder);
  try {
    const context = { ...hooks, journal, concurrency };
    const assignments = listAssignments(plan, comparedSchemes);
    const texts = await runStage(
      'write',
      assignments.map((assignment) => writingStep(plan, writer, assignment)),
      context,
    );
    const written = assignments.map((assignment, at) => ({ ...assignment, ...texts[at] }));
    const attacked = await attackTexts(plan, writer, written, context);
    const { metric, specimens } = await rateTexts(
      plan.quality,
      [...written, ...attacked],
      { writer, judge, judgeConcurrency, warn },
      context,
    );
    const outcomes = await readTexts(plan, writer, specimens, context);

    const { baselines, rows } = summarise(plan, outcomes);
    const idle = plan.tests.filter((test) => !rows.some((row) => row.test === test));
    if (idle.length > 0) warn(`Not used: tests ${idle.join(', ')} (they apply to none of the entries).`);
    const results: LabResults = {
      version,
      model: writer.name,
      judge: metric.startsWith('llm') ? judge.name : undefined,
      seed: plan.seed,
      sampling: plan.sampling,
      qualityMetric: metric,
      warnings,
      baselines,
      rows,
      best: chooseBest(plan, rows),
      samples: chooseSamples(outcomes.texts),
    };
    await writeResults(plan, results, outcomes);
    return results;
  } finally {
    await journal.close();
  }
}

async function openComparedSchemes(
  plan: Plan,
  writer: Writer,
  warn: (warning: string) => void,
): Promise<ComparedScheme[]> {
  const comparedSchemes: ComparedScheme[] = [];
  for (const entry of plan.entries) {
    const compared = await openComparedScheme(entry, plan.seed, writer.tokenizerFolder);
    const obstacle = obstacleTo(compared, writer);
    if (obstacle === undefined) comparedSchemes.push(compared);
    else warn(`Not used: the entry "${entry.name}". ${obstacle}`);
  }
  if (comparedSchemes.length > 0) return comparedSchemes;
  throw new FiligreeError('bad-input', `${writer.name} can write none of the entries. See the warnings.`);
}

function obstacleTo(compared: ComparedScheme, writer: Writer): string | undefined {
  const key = compared.keyFor('', 0);
  if (!writer.canMark(key)) return 'A server can write only filigree-1, or its own mark with its key file.';
  try {
    variantsOf(key);
    if (compared.strength === 'strong') requireChoosesTexts(key);
    return undefined;
  } catch (error) {
    return toFailure(error).message;
  }
}
