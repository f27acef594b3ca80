// MarkMyWords' result files, which its own scripts can load.
import type { JsonObject } from '../../core/json';
import { theirAttackName } from '../attacks/names';
import { toPythonLiteral } from '../config/python-literal';
import { entryOf } from '../metrics/best';
import type { Entry, Plan } from '../plan';
import type { LabResults, Row } from '../results';
import type { ComparedScheme } from '../run/compared-schemes';
import type { Outcome } from '../run/outcomes';
import { textOfPrompt } from '../tasks/tasks';
import { FORMULA_START } from './csv';

type Field = string | number | undefined;

function tsvLine(fields: readonly Field[], absent: string): string {
  const format = (field: Field): string => {
    if (typeof field !== 'string') return field === undefined ? absent : String(field).replace('Infinity', 'inf');
    const text = field
      .replaceAll('\0', '')
      .replace(/\r\n?|\n/g, '___LINE___')
      .replaceAll('\t', '___TAB___');
    // The format has no escape for this, so the text gains a character.
    return FORMULA_START.test(text) ? `'${text}` : text;
  };
  return `${fields.map(format).join('\t')}\n`;
}

/** A spec for any entry. Its custom fields hold what tells Filigree's rows apart. */
function specOf(
  entry: Entry | undefined,
  row: Pick<Row, 'entry' | 'scheme' | 'task' | 'temperature' | 'test' | 'alpha'>,
): string {
  const custom_fields = { entry: row.entry, task: row.task, test: row.test };
  return toPythonLiteral({
    generator: row.scheme,
    ...entry?.spec,
    temp: row.temperature,
    pvalue: row.alpha,
    custom_fields,
  });
}

/** A secret is written only if the lab drew it for a spec, or if it is the default that anyone knows. */
function publicKeyOf(compared: ComparedScheme, { task, index }: Outcome): string | number | undefined {
  if (!compared.spec) return undefined;
  const secret = (compared.keyFor(task.name, index).params as JsonObject).secret_key as string | number;
  return compared.source.kind === 'fresh' || secret === 0 ? secret : undefined;
}

const TEXT_COLUMNS =
  'watermark key id attack prompt response rating pvalue efficiency token_count entropy spike_entropy temp';

/** A line for each text, attack and test. */
export function* detectTsv(texts: readonly Outcome[]): Generator<string, void> {
  yield tsvLine(TEXT_COLUMNS.split(' '), '-');
  for (const outcome of texts) {
    const { compared, task, temperature, index, attack, prompt, text, quality, tokens, surprise, detections } = outcome;
    const line = (watermark: Field, key: Field, p: Field, size: Field): string => {
      const content = [attack && theirAttackName(attack), textOfPrompt(prompt), text];
      return tsvLine(
        [
          watermark,
          key,
          index,
          ...content,
          quality,
          p,
          size,
          tokens,
          surprise?.entropy,
          surprise?.spikeEntropy,
          temperature,
        ],
        '-',
      );
    };
    if (!compared) {
      yield line(undefined, undefined, undefined, undefined);
      continue;
    }
    const { name: entry, scheme, alpha } = compared;
    const key = publicKeyOf(compared, outcome);
    for (const { test, p, size } of detections) {
      yield line(
        specOf(compared, { entry, scheme, task: task.name, temperature, test, alpha }),
        key,
        p,
        size ?? Infinity,
      );
    }
  }
}

const SUMMARY_COLUMNS =
  'watermark quality efficiency percent_watermarked area efficiency_threshold percentage_threshold best_attack_efficiency best_attack_percentage';

export function resultsTsv(plan: Plan, rows: readonly Row[]): string[] {
  const lines = rows.map((row): Field[] => {
    const usable = row.attacks.filter((attack) => attack.usable);
    const bySize = usable
      .toSorted((a, b) => Number(b.size.value > a.size.value) - Number(b.size.value < a.size.value))
      .at(0);
    const byRate = usable.toSorted((a, b) => a.detected.value - b.detected.value).at(0);
    const figures = [row.quality, row.size, row.detected, row.tamperResistance, bySize?.size, byRate?.detected];
    const attacks = [bySize, byRate].map((worst) => worst && theirAttackName(worst.attack));
    return [specOf(entryOf(plan, row), row), ...figures.map((figure) => figure?.value), ...attacks];
  });
  return [SUMMARY_COLUMNS.split(' '), ...lines].map((fields) => tsvLine(fields, 'None'));
}

const AGGREGATE_COLUMNS = 'axis value temp objective quality_threshold robustness_threshold Q E R task watermark';

export function aggregateTsv(plan: Plan, { best, rows }: LabResults): string[] {
  const tuple = (values: readonly unknown[]): string =>
    `(${toPythonLiteral(values).slice(1, -1)}${values.length === 1 ? ',' : ''})`;
  const lines = best.map(
    ({ axis, values, task, temperature, objective, qualityLoss, robustnessLoss, row: index }): Field[] => {
      const row = index === undefined ? undefined : rows[index];
      const figures = [row?.quality?.value ?? 0, row?.size.value ?? Infinity, row?.tamperResistance?.value ?? 0];
      return [
        tuple(axis),
        tuple(values),
        temperature,
        objective,
        qualityLoss,
        robustnessLoss,
        ...figures,
        task,
        row && specOf(entryOf(plan, row), row),
      ];
    },
  );
  return [AGGREGATE_COLUMNS.split(' '), ...lines].map((fields) => tsvLine(fields, 'None'));
}
