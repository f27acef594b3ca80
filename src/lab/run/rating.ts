import { plural } from '../../core/detection/wording';
import type { Writer } from '../../core/generation/writer';
import { parseAttack } from '../attacks/names';
import { gradingRequest, parseGrade, repetitionOf } from '../metrics/quality';
import { readSurprise } from '../metrics/surprise';
import type { QualityMetric } from '../plan';
import { textOfPrompt } from '../tasks/tasks';
import type { RatedSpecimen, Specimen } from './outcomes';
import { runStage, type StageContext, type Step } from './steps';
import { writeText } from './writing';

export interface Ratings {
  readonly metric: QualityMetric;
  readonly specimens: readonly RatedSpecimen[];
}

export interface Raters {
  readonly writer: Writer;
  readonly judge: Writer;
  readonly judgeConcurrency: number;
  readonly warn: (warning: string) => void;
}

/** A judge is tried on this many texts before it is given them all. */
const AUDITION = 16;

/** Where the wanted metric cannot be had, a judge gives way to perplexity, and perplexity to repetition. */
export async function rateTexts(
  wanted: QualityMetric,
  specimens: readonly Specimen[],
  raters: Raters,
  context: StageContext,
): Promise<Ratings> {
  const { writer, judge, judgeConcurrency, warn } = raters;
  const toRate = specimens.filter(({ attack }) => attack === undefined || parseAttack(attack).kind !== 'editing');
  const rated = (metric: QualityMetric, ratings: readonly Partial<RatedSpecimen>[]): Ratings => {
    const found = new Map(toRate.map((specimen, at) => [specimen, ratings[at]]));
    return { metric, specimens: specimens.map((specimen) => ({ ...specimen, ...found.get(specimen) })) };
  };

  if (wanted === 'llm' || wanted === 'llm_cot') {
    const grade = (some: readonly Specimen[]): Promise<(number | undefined)[]> =>
      gradeTexts(judge, some, wanted === 'llm_cot', { ...context, concurrency: judgeConcurrency });
    const audition = await grade(toRate.slice(0, AUDITION));
    if (2 * countMissing(audition) < audition.length) {
      const grades = await grade(toRate);
      const missing = countMissing(grades);
      if (missing > 0)
        warn(`The judge gave no grade for ${plural(missing, 'text')} of ${grades.length}. Quality leaves them out.`);
      return rated(
        wanted,
        grades.map((quality) => ({ quality })),
      );
    }
    warn(
      `Not used: quality_metric ${wanted} (${judge.name} gave no grade for ${countMissing(audition)} of ${audition.length} texts). Name an abler "judge".`,
    );
  }

  const { withEngine } = writer;
  if (wanted !== 'repetition' && withEngine) {
    const steps = toRate.map(({ prompt, text, surprise }): Step<Specimen['surprise'] | null> =>
      surprise
        ? { inputs: undefined, work: () => surprise }
        : {
            inputs: [writer.identity, prompt, text],
            work: async (signal) =>
              (await withEngine(signal, (engine) => readSurprise(engine, prompt, text, signal))) ?? null,
          },
    );
    const surprises = await runStage('perplexity', steps, context);
    return rated(
      'ppl',
      surprises.map((surprise) => (surprise ? { surprise, quality: Math.exp(-surprise.loss) } : {})),
    );
  }
  if (wanted === 'ppl') warn('Not used: quality_metric ppl (perplexity needs a local model).');
  return rated(
    'repetition',
    toRate.map(({ text }) => ({ quality: 1 - repetitionOf(text) })),
  );
}

async function gradeTexts(
  judge: Writer,
  specimens: readonly Specimen[],
  reasons: boolean,
  context: StageContext,
): Promise<(number | undefined)[]> {
  const steps = specimens.map(({ prompt, text }): Step<string> => {
    const request = gradingRequest(textOfPrompt(prompt), text, reasons);
    return {
      inputs: [judge.identity, request],
      work: async (signal) => (await writeText(judge, request, signal)).text,
    };
  });
  return (await runStage('judge', steps, context)).map(parseGrade);
}

function countMissing(grades: readonly (number | undefined)[]): number {
  return grades.filter((grade) => grade === undefined).length;
}
