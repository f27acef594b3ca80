import * as z from 'zod';
import { FiligreeError } from '../../core/errors';
import { flag, whole } from '../../core/schemes/seeded/fields';
import { escapeCodeUnit } from '../../core/text/escapes';
import { MAX_MESSAGE_LENGTH, type Mode, MODES, toDigits, toNumber } from './modes';
import {
  type Method,
  METHODS,
  type Table,
  TEMPLATE_NAMES,
  type TemplateName,
  TEMPLATES,
  templateTable,
} from './templates';

/** What textwatermark's `export_params` holds, under its names and in its order. */
export interface Params {
  readonly tpl_type: TemplateName | '';
  /** Empty for a built-in template. */
  readonly confusables_chars: Table;
  readonly confusables_chars_key: string;
  readonly wm_base: number;
  readonly method: Method;
  readonly wm_mode: Mode;
  /** The digits in one copy, with the flag digit. */
  readonly wm_len: number;
  readonly wm_flag_bit: boolean;
  readonly wm_loop: boolean;
  /** Releases before 0.1.5 did not export it. */
  readonly wm_max?: string;
  /** In code points. */
  readonly start_at: number;
  readonly version: string;
}

/** The release on PyPI, which refuses parameters that name another. */
export const RELEASE = '0.3.2';

const MAX_PARAMS_SIZE = 1024 * 1024;
// Three bytes for each character, in base 2, and the flag.
const MAX_DIGITS = 24 * MAX_MESSAGE_LENGTH + 1;

/** Releases before 0.3.0 exported a number in place of the name. */
function named<const Name extends string>(names: readonly Name[]): z.ZodType<Name> {
  const byNumber = (value: unknown): unknown => (typeof value === 'number' ? names[value - 1] : value);
  return z.preprocess(byNumber, z.enum(names, `must be one of ${names.join(', ')}`));
}

const strings = z.array(z.string());

const settings = z.object(
  {
    tpl_type: z.enum(['', ...TEMPLATE_NAMES], `must be one of ${TEMPLATE_NAMES.join(', ')}`).default(''),
    confusables_chars: z
      .union([strings, z.record(z.string(), z.union([z.string(), strings]))], 'must be a list or a table of strings')
      .default([]),
    confusables_chars_key: z.string('must be text').default(''),
    wm_base: whole(0, 36)
      .refine((base) => base !== 1, 'must be from 2 to 36, or 0 for the template’s own')
      .default(0),
    method: named(METHODS).optional(),
    wm_mode: named(MODES),
    wm_len: whole(1, MAX_DIGITS).optional(),
    wm_flag_bit: flag.default(true),
    wm_loop: flag.default(false),
    wm_max: z.union([z.string(), z.int().transform(String)], 'must be text').optional(),
    start_at: whole(0, 2 ** 31).default(0),
    version: z
      .string('must be text')
      .regex(/^\d+\.\d+\.\d+/, `must be like ${RELEASE}`)
      .default(RELEASE),
  },
  'must be a JSON object',
);

/** Reads what any release exported, or settings under the same names. */
export function parseParams(json: string, source: string): Params {
  if (json.length > MAX_PARAMS_SIZE) {
    throw new FiligreeError('too-large', `${source} is over 1 MB, too large for parameters. Choose the exported file.`);
  }
  let value: unknown;
  try {
    value = JSON.parse(json.replace(/^\ufeff/, ''));
  } catch {
    throw new FiligreeError('bad-setting', `${source} is not JSON. Give the parameters that textwatermark exported.`);
  }
  return createParams(value);
}

/** Checks settings and fills in the rest. They need `wm_mode`, `wm_max`, and a template by name or in full. */
export function createParams(value: unknown): Params {
  const parsed = settings.safeParse(value);
  if (!parsed.success) {
    const [{ path, message }] = parsed.error.issues;
    throw badSetting(String(path[0] ?? 'parameters'), message);
  }
  const { tpl_type, confusables_chars, confusables_chars_key, wm_mode, wm_flag_bit, wm_max } = parsed.data;
  const { wm_loop, start_at, version } = parsed.data;
  const method = parsed.data.method ?? (tpl_type ? TEMPLATES[tpl_type].method : undefined);
  if (!method) throw badSetting('tpl_type', 'must name a template, unless confusables_chars and method are given');
  const [first] = rowsOf({ tpl_type, confusables_chars, confusables_chars_key, method, version }).values();
  const wm_base = parsed.data.wm_base || Math.min(36, first.length);

  const needed =
    wm_max === undefined
      ? undefined
      : toDigits(toNumber(wm_max, wm_mode, 'wm_max'), wm_base).length + Number(wm_flag_bit);
  const wm_len = parsed.data.wm_len ?? needed;
  if (wm_len === undefined)
    throw badSetting('wm_max', 'must be given: it is the largest message, and fixes the length');
  if (needed !== undefined && wm_len !== needed)
    throw badSetting('wm_len', `must be ${needed} for this wm_max and base`);
  const template = { tpl_type, confusables_chars, confusables_chars_key };
  return { ...template, wm_base, method, wm_mode, wm_len, wm_flag_bit, wm_loop, wm_max, start_at, version };
}

/** JSON that textwatermark's `retrieve_watermark` takes. */
export function formatParams(params: Params): string {
  return JSON.stringify(params);
}

/** What `confusables_chars_key` may be for a template. Empty if it needs none. */
export function templateKeys(name: TemplateName): string[] {
  const isKeyed = ['DECORATE_EACH_CHAR', 'APPEND_AS_BINARY'].includes(TEMPLATES[name].method);
  return isKeyed ? Object.keys(templateTable(name, RELEASE)) : [];
}

/** The symbol for each digit. FIND_AND_REPLACE has a row for each character, and the other methods have one row. */
export type Rows = ReadonlyMap<string, readonly string[]>;

type TemplateChoice = Pick<Params, 'tpl_type' | 'confusables_chars' | 'confusables_chars_key' | 'method' | 'version'>;

export function rowsOf({ tpl_type, confusables_chars, confusables_chars_key, method, version }: TemplateChoice): Rows {
  const isBuiltIn = tpl_type !== '' && Object.keys(confusables_chars).length === 0;
  const table = isBuiltIn ? templateTable(tpl_type, version) : confusables_chars;
  const unfit = (shape: string): FiligreeError => badSetting('confusables_chars', `must be ${shape} for ${method}`);
  const areDistinct = (row: readonly string[]): boolean => row.length > 1 && new Set(row).size === row.length;
  const isCharacter = (symbol: unknown): symbol is string => typeof symbol === 'string' && /^.$/su.test(symbol);

  if (method === 'INSERT_INTO_POSITION' || method === 'APPEND_TO_CHAR') {
    if (!Array.isArray(table) || !areDistinct(table) || table.includes(''))
      throw unfit('two or more different symbols');
    return new Map([['', table]]);
  }
  if (Array.isArray(table)) throw unfit('a table');
  if (method === 'FIND_AND_REPLACE') {
    const rows = Object.entries(table).map(([key, row]) => [key, Array.from(row)] as const);
    const fits = ([key, row]: (typeof rows)[0]): boolean =>
      isCharacter(key) && areDistinct(row) && row.every(isCharacter) && row.length === rows[0][1].length;
    if (rows.length === 0 || !rows.every(fits)) throw unfit('equally long rows of different characters');
    return new Map(rows);
  }
  if (!Object.hasOwn(table, confusables_chars_key)) {
    const example = JSON.stringify(Object.keys(table)[0] ?? '').replace(/[^ -~]/g, escapeCodeUnit);
    throw badSetting('confusables_chars_key', `must be a key of the template, such as ${example}`);
  }
  const row = table[confusables_chars_key];
  if (method === 'APPEND_AS_BINARY') {
    if (!isCharacter(row)) throw unfit('a table of single characters');
    return new Map([['', ['', row]]]);
  }
  if (!Array.isArray(row) || !areDistinct(row) || !row.every((span) => span.split('{char}').length === 2)) {
    throw unfit('a table of lists of different patterns, each with one {char}');
  }
  return new Map([['', row]]);
}

export function badSetting(name: string, problem: string): FiligreeError {
  return new FiligreeError('bad-setting', `textwatermark’s ${name} ${problem}. Correct the parameters.`);
}
