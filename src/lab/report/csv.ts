import { stringify } from 'csv-stringify/sync';
import type { Estimate } from '../metrics/intervals';
import { repetitionOf } from '../metrics/quality';
import type { Row } from '../results';
import type { Outcome } from '../run/outcomes';
import { textOfPrompt } from '../tasks/tasks';

type Line = Record<string, string | number | undefined>;

/** A spreadsheet runs a cell that starts like a formula, even after white space. */
export const FORMULA_START = /^\s*["=+\-@＝＋－＠]/;

function toCsv(records: readonly Line[]): string {
  const string = (text: string): string => (FORMULA_START.test(text) || /^[\t\r]/.test(text) ? `'${text}` : text);
  const number = (value: number): string => (Number.isFinite(value) ? String(value) : 'inf');
  return stringify([...records], { header: true, bom: true, quoted_string: true, cast: { string, number } });
}

function withIntervals(estimates: Readonly<Record<string, Estimate | undefined>>): Line {
  return Object.fromEntries(
    Object.entries(estimates).flatMap(([name, estimate]) => [
      [name, estimate?.value],
      [`${name}Low`, estimate?.low],
      [`${name}High`, estimate?.high],
    ]),
  );
}

function labelsOf({ entry, scheme, task, temperature, test, alpha }: Row): Line {
  return { entry, scheme, task, temperature, test, alpha };
}

export function resultsCsv(rows: readonly Row[]): string {
  return toCsv(
    rows.map((row) => {
      const { texts, detected, size, falseAlarms, quality, relativeQuality, perplexity, repetition, tamperResistance } =
        row;
      const estimates = {
        detected,
        size,
        falseAlarms,
        quality,
        relativeQuality,
        perplexity,
        repetition,
        tamperResistance,
      };
      return { ...labelsOf(row), texts, ...withIntervals(estimates) };
    }),
  );
}

export function lengthsCsv(rows: readonly Row[]): string {
  return toCsv(
    rows.flatMap((row) =>
      row.byLength.map(({ length, ...estimates }) => ({ ...labelsOf(row), length, ...withIntervals(estimates) })),
    ),
  );
}

export function attacksCsv(rows: readonly Row[]): string {
  return toCsv(
    rows.flatMap((row) =>
      row.attacks.map(({ attack, texts, changed, relativeQuality, detected, size }) => ({
        ...labelsOf(row),
        attack,
        texts,
        changed,
        relativeQuality,
        ...withIntervals({ detected, size }),
      })),
    ),
  );
}

/** The texts as they were written, with the editor's test. */
export function textsCsv(texts: readonly Outcome[]): string {
  return toCsv(
    texts
      .filter(({ attack }) => attack === undefined)
      .map(({ compared, task, temperature, index, tokens, quality, surprise, detections, prompt, text }) => ({
        entry: compared?.name,
        task: task.name,
        temperature,
        index,
        tokens,
        p: detections.at(0)?.p,
        size: compared && (detections[0].size ?? Infinity),
        quality,
        perplexity: surprise && Math.exp(surprise.loss),
        repetition: repetitionOf(text),
        prompt: textOfPrompt(prompt),
        text,
      })),
  );
}
