// A field of a JSON record, named by a path such as `choices.0.message.content`.
import { FiligreeError } from '../../core/errors';
import type { JsonObject } from '../../core/json';

/** One record of a log, not yet parsed. */
export type RawRecord = { readonly line: number } & (
  { readonly json: string; readonly path: string } | { readonly text: string } | { readonly problem: string }
);

const MAX_DEPTH = 8;
const MAX_LISTED = 6;

/** The record is sound, and its field is absent or holds no text, as that of a tool call does. */
export class LacksField extends FiligreeError {}

export function textOfRecord(record: RawRecord, name: string): string {
  if ('problem' in record) throw new FiligreeError('bad-input', `${name} ${record.problem}`);
  if ('text' in record) return record.text;
  const whole = parse(record.json);
  if (whole === undefined) throw new FiligreeError('bad-input', `${name} is not valid JSON.`);
  const value = valueAt(whole, record.path.replace(/\[(-?\d+)\]/g, '.$1').replace(/^\$?\./, ''));
  const text = textIn(value);
  if (text !== undefined) return text;
  const others = textFieldsIn(whole).slice(0, MAX_LISTED).join(', ').slice(0, 200);
  const problem = value === undefined ? `has no field "${record.path}"` : `has no text in "${record.path}"`;
  throw new LacksField('bad-input', `${name} ${problem}.${others ? ` It has text in ${others}.` : ''}`);
}

/** The paths that lead to text in a record, with the longest text first. */
export function fieldsOfRecord(json: string): string[] {
  return textFieldsIn(parse(json));
}

function parse(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    try {
      // Python writes these three, which JSON lacks.
      return JSON.parse(json.replace(/(?<=[:,[] ?)(?:NaN|-?Infinity)(?=\s*[,}\]])/g, 'null'));
    } catch {
      return undefined;
    }
  }
}

/** A name may itself hold dots, an index may count from the end, and a string may hold more JSON. */
function valueAt(value: unknown, path: string): unknown {
  if (path === '') return value;
  if (typeof value === 'string' && /^\s*[[{]/.test(value)) return valueAt(parse(value), path);
  if (typeof value !== 'object' || value === null) return undefined;
  const names = path.split('.');
  for (let count = 1; count <= names.length; count++) {
    const name = names.slice(0, count).join('.');
    const own = Object.hasOwn(value, name) ? (value as JsonObject)[name] : undefined;
    const inner = Array.isArray(value) ? (/^-?\d+$/.test(name) ? (value.at(Number(name)) as unknown) : undefined) : own;
    const found = inner === undefined ? undefined : valueAt(inner, names.slice(count).join('.'));
    if (found !== undefined) return found;
  }
  return undefined;
}

/** Chat servers may give a message as a list of parts, and a list of numbers is token ids. */
function textIn(value: unknown): string | undefined {
  if (!Array.isArray(value)) return typeof value === 'string' ? value : undefined;
  if (value.length > 0 && value.every((each) => typeof each === 'number')) return JSON.stringify(value);
  const texts = value
    .map((part: unknown) => (part as JsonObject | null)?.text ?? part)
    .filter((text) => typeof text === 'string');
  return texts.length > 0 ? texts.join('\n\n') : undefined;
}

function textFieldsIn(record: unknown): string[] {
  const fieldsIn = (value: unknown, path: readonly string[]): [string, number][] => {
    if (typeof value === 'string') return [[path.join('.') || '.', value.length]];
    if (typeof value !== 'object' || value === null || path.length === MAX_DEPTH) return [];
    return Object.entries(value)
      .slice(0, 100)
      .flatMap(([name, inner]) => fieldsIn(inner, [...path, name]));
  };
  return fieldsIn(record, [])
    .sort((a, b) => b[1] - a[1])
    .map(([path]) => path);
}
