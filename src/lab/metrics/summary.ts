import { mean } from '../../core/stats/sum';
import { parseAttack } from '../attacks/names';
import { groupBy } from '../group-by';
import type { Plan } from '../plan';
import type { AttackResult, Cell, LabResults, Row, TextFigures } from '../results';
import type { ComparedScheme } from '../run/compared-schemes';
import { type Outcome, type Outcomes, placeOf } from '../run/outcomes';
import { tamperResistance } from './best';
import type { Detection } from './detection';
import { bootstrap, type Estimate, medianOf, shareOf } from './intervals';
import { repetitionOf } from './quality';

/** A marked text with all that was made of it. */
interface Case {
  readonly original: Outcome;
  readonly attacked: ReadonlyMap<string | undefined, Outcome>;
  readonly control: Outcome;
  readonly baseline: Outcome | undefined;
}

export function summarise(plan: Plan, { texts, controls, lengths }: Outcomes): Pick<LabResults, 'baselines' | 'rows'> {
  const forms = groupBy(texts, placeOf);
  const cases = controls.map((control): Case => {
    const [original, ...attacked] = forms.get(placeOf(control)) ?? [];
    const baseline = forms.get(placeOf({ ...control, compared: undefined }))?.[0];
    return { original, attacked: new Map(attacked.map((outcome) => [outcome.attack, outcome])), control, baseline };
  });
  const cellOf = ({ task, temperature }: Outcome): Cell => ({ task: task.name, temperature });
  const groupOf = (outcome: Outcome): string => placeOf({ ...outcome, index: 0 });

  const baselines = [
    ...groupBy(
      texts.filter(({ compared }) => !compared),
      groupOf,
    ).values(),
  ].map((group) => ({
    ...cellOf(group[0]),
    ...figuresOf(group),
  }));
  const rows = [...groupBy(cases, ({ original }) => groupOf(original)).values()].flatMap((group) => {
    const [{ original: first }] = group;
    const { name: entry, scheme, alpha } = first.compared as ComparedScheme;
    const figures = figuresOf(group.map(({ original }) => original));
    const relativeQuality = bootstrap(group, (sample) =>
      qualityRatio(sample.map(({ original, baseline }) => [original, baseline])),
    );
    return first.detections.map(({ test }, at): Row => ({
      entry,
      scheme,
      ...cellOf(first),
      test,
      alpha,
      ...figures,
      relativeQuality,
      ...detectionFigures(plan, group, lengths, (outcome) => outcome.detections[at]),
    }));
  });
  const taskOrder = (row: Cell): number => plan.tasks.findIndex(({ name }) => name === row.task);
  const inOrder = (a: Cell, b: Cell): number => taskOrder(a) - taskOrder(b) || a.temperature - b.temperature;
  return { baselines: baselines.sort(inOrder), rows: rows.sort(inOrder) };
}

function figuresOf(texts: readonly Outcome[]): TextFigures {
  return {
    texts: texts.length,
    meanTokens: mean(texts.map(({ tokens }) => tokens)),
    quality: bootstrap(
      texts.flatMap(({ quality }) => quality ?? []),
      mean,
    ),
    perplexity: bootstrap(
      texts.flatMap(({ surprise }) => surprise?.loss ?? []),
      (losses) => Math.exp(mean(losses)),
    ),
    repetition: bootstrap(
      texts.map(({ text }) => repetitionOf(text)),
      mean,
    ),
  };
}

/** Over the pairs that have both figures. NaN if none has. */
function qualityRatio(pairs: readonly (readonly [Outcome | undefined, Outcome | undefined])[]): number {
  let [total, reference] = [0, 0];
  for (const [a, b] of pairs) {
    if (a?.quality === undefined || b?.quality === undefined) continue;
    total += a.quality;
    reference += b.quality;
  }
  return total / reference;
}

function detectionFigures(
  plan: Plan,
  cases: readonly Case[],
  lengths: readonly number[],
  detectionOf: (outcome: Outcome) => Detection,
): Pick<Row, 'detected' | 'size' | 'falseAlarms' | 'byLength' | 'attacks' | 'tamperResistance'> {
  const isDetected = (outcome: Outcome): boolean => detectionOf(outcome).size !== null;
  const detection = (outcomes: readonly Outcome[]): Pick<Row, 'detected' | 'size'> => ({
    detected: shareOf(outcomes.map(isDetected)),
    size: medianOf(outcomes.map((outcome) => detectionOf(outcome).size ?? Infinity)),
  });
  const [originals, controls] = [cases.map(({ original }) => original), cases.map(({ control }) => control)];
  const shareAt = (outcomes: readonly Outcome[], at: number): Estimate =>
    shareOf(outcomes.map((outcome) => detectionOf(outcome).atLengths[at]));

  const targets = cases.filter(({ attacked }) => attacked.size > 0);
  const after = (attack: string, sample: readonly Case[]): Outcome[] =>
    sample.flatMap(({ attacked }) => attacked.get(attack) ?? []);
  const qualityAfter = (attack: string, sample: readonly Case[]): number =>
    qualityRatio(sample.map(({ original, attacked }) => [attacked.get(attack), original]));
  const attacks = (targets.length > 0 ? plan.attacks : []).map((attack): AttackResult => {
    const quality = qualityAfter(attack, targets);
    return {
      attack,
      texts: targets.length,
      changed: mean(targets.map(({ original, attacked }) => Number(attacked.get(attack)?.text !== original.text))),
      ...detection(after(attack, targets)),
      relativeQuality: Number.isFinite(quality) ? quality : undefined,
      usable: !(quality < plan.usableQuality),
    };
  });

  const classic = attacks.filter(
    ({ attack, relativeQuality }) => parseAttack(attack).kind === 'classic' && relativeQuality !== undefined,
  );
  const rate = (outcomes: readonly Outcome[]): number => outcomes.filter(isDetected).length / outcomes.length;
  const resistance = (sample: readonly Case[]): number =>
    tamperResistance(
      rate(sample.map(({ original }) => original)),
      classic
        .map(({ attack }) => ({ quality: qualityAfter(attack, sample), detected: rate(after(attack, sample)) }))
        .filter(({ quality }) => Number.isFinite(quality)),
    );
  return {
    ...detection(originals),
    falseAlarms: shareOf(controls.map(isDetected)),
    tamperResistance: classic.length > 0 ? bootstrap(targets, resistance) : undefined,
    byLength: lengths.map((length, at) => ({
      length,
      detected: shareAt(originals, at),
      falseAlarms: shareAt(controls, at),
    })),
    attacks,
  };
}
