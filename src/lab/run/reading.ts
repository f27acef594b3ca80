import { version } from '../../../package.json';
import { SCAN_REVISION } from '../../core/detection/windows';
import type { Writer } from '../../core/generation/writer';
import { createRandom } from '../../core/random/uniform';
import { openTokenizer } from '../../tokenizers/tokenizer-folder';
import { humanPassage } from '../human-text';
import { detectAlong, type Detection } from '../metrics/detection';
import type { Plan } from '../plan';
import { withText } from './attacking';
import { type Outcome, type Outcomes, placeOf, type RatedSpecimen, type Specimen } from './outcomes';
import { runStage, type StageContext, type Step } from './steps';

const LENGTH_STEPS = 10;

/** Runs the tests on each marked text, and with the same key on an unmarked one. */
export async function readTexts(
  plan: Plan,
  writer: Writer,
  specimens: readonly RatedSpecimen[],
  context: StageContext,
): Promise<Outcomes> {
  const { maxTokens } = plan.sampling;
  const lengths = [
    ...new Set(Array.from({ length: LENGTH_STEPS }, (_, at) => Math.ceil((maxTokens * (at + 1)) / LENGTH_STEPS))),
  ];
  const baselines = new Map(
    specimens.filter(({ compared }) => !compared).map((specimen) => [placeOf(specimen), specimen]),
  );
  const controlFor = (specimen: Specimen): Specimen => {
    const baseline = baselines.get(placeOf({ ...specimen, compared: undefined }));
    if (baseline) return { ...baseline, compared: specimen.compared };
    return withText(
      specimen,
      humanPassage(specimen.text.length, createRandom(`${plan.seed} ${placeOf(specimen)}`), plan.humanText),
    );
  };
  const controls = specimens.filter(({ compared, attack }) => compared && attack === undefined).map(controlFor);

  const stepFor = ({ compared, task, index, text, tokens, attack }: Specimen): Step<Detection[]> => {
    if (!compared) return { inputs: undefined, work: () => [] };
    const request = {
      tests: plan.tests,
      alpha: compared.alpha,
      lengths: attack === undefined ? lengths : [],
      isFirstVariant: writer.tokenizerFolder !== undefined,
      isPasted: attack === 'paste',
    };
    return {
      inputs: [version, SCAN_REVISION, writer.identity, compared.identity, task.name, index, text, request],
      work() {
        const key = compared.keyFor(task.name, index);
        const tokenizer =
          writer.tokenizerFolder === undefined ? key.openTokenizer : openTokenizer(writer.tokenizerFolder);
        // A server's tokens are known only by their number, so they are taken to be of one length.
        const tokenEnds =
          tokenizer?.tokenize(text).ends ??
          Array.from({ length: tokens }, (_, at) => (text.length * (at + 1)) / tokens);
        return detectAlong(key, text, { ...request, tokenEnds });
      },
    };
  };
  const all = [...specimens, ...controls];
  const detections = await runStage('read', all.map(stepFor), { ...context, concurrency: 1 });
  const outcomes = all.map((specimen, at): Outcome => ({ ...specimen, detections: detections[at] }));
  return { texts: outcomes.slice(0, specimens.length), controls: outcomes.slice(specimens.length), lengths };
}
