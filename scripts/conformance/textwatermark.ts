import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { Random } from '../../src/core/random/uniform';
import {
  createParams,
  formatParams,
  insertWatermark,
  METHODS,
  MODES,
  type Params,
  parseParams,
  retrieveWatermark,
  TEMPLATE_NAMES,
  templateKeys,
} from '../../src/messages/textwatermark';
import type { Mode } from '../../src/messages/textwatermark/modes';
import { RELEASE, rowsOf } from '../../src/messages/textwatermark/params';
import { type Method, type Table, templateTable } from '../../src/messages/textwatermark/templates';
import { printTable, times } from '../bench/figures';
import { ensurePythonEnv } from '../lib/python-env';
import { CACHE } from '../lib/shell';

const PACKAGE = `textwatermark==${RELEASE}`;
const CASES_FOR_EACH_MODE = 8;

/** Each ends with its largest character. */
const ALPHABETS: Record<Mode, string> = {
  REAL_NUMBER: '123456789',
  LETTERS_LOWER_CASE: 'abmnyz',
  LETTERS_UPPER_CASE: 'ABMNYZ',
  LETTERS_MIXED_CASE: 'AMZamz',
  ALPHA_NUMERICAL: '09AZaz',
  ALPHA_NUMERICAL_SPECIAL: '!"0<\\a~',
  UNICODE: 'aé水🌊',
};

const CUSTOM: Record<Method, Table> = {
  FIND_AND_REPLACE: { e: 'eеė', o: ['o', 'ο', 'ȯ'] },
  INSERT_INTO_POSITION: ['\u2060', '\u200b', '<wbr>'],
  DECORATE_EACH_CHAR: { own: ['<b>{char}</b>', '<i>{char}</i>', '<u>{char}</u>'] },
  APPEND_TO_CHAR: ['\u200b', '\u2060', '\u2063', '\u{e0100}'],
  APPEND_AS_BINARY: { own: '\u2060' },
};

const WORDS = ['The', 'ferry', 'took', 'nobody,', '1024', '3.75', '"gulls"', 'home.', '白八，', '包。', '🌊', '50%'];
/** textwatermark deletes part of this. */
const FRAGILE = ' if a < b and c > d, ❤️ <em>stop</em>';
/** Filigree steps over or around these, where the method allows it. */
const OPENING = '<p class="a">👩‍👧 &amp; ';

interface Case {
  readonly group: string;
  readonly settings: object;
  readonly cover: string;
  readonly message: string;
  readonly marked: string;
  readonly params: string;
}

interface Answer {
  readonly marked: string;
  readonly params: string;
  readonly fromOwn: string | null;
  readonly fromOurs: string | null;
}

/** Each side reads what the other wrote, for every template and mode and for a custom template of each method. */
export function checkTextwatermark(random: Random): string[] {
  const templates = [...TEMPLATE_NAMES.map((tpl_type) => ({ tpl_type })), ...METHODS.map((method) => ({ method }))];
  const cases = templates.flatMap((template) =>
    MODES.flatMap((mode) => times(CASES_FOR_EACH_MODE, (index) => drawCase(template, mode, index % 2 === 1, random))),
  );
  const { tables, answers } = askTextwatermark(cases);
  const outcomes = cases.map((each, index) => ({ ...each, checks: compare(each, answers[index]) }));

  const checkNames = Object.keys(outcomes[0].checks);
  const rows = [...new Set(cases.map(({ group }) => group))].map((group) => [
    group,
    ...checkNames.map((name) => {
      const made = outcomes.filter((each) => each.group === group && each.checks[name] !== undefined);
      return `${made.filter(({ checks }) => checks[name]).length} of ${made.length}`;
    }),
  ]);
  printTable(PACKAGE, ['Template', ...checkNames], rows);
  return [
    ...TEMPLATE_NAMES.filter((name) => !isDeepStrictEqual(tables[name], templateTable(name, RELEASE))).map(
      (name) => `textwatermark's table for ${name} differs`,
    ),
    ...outcomes.flatMap(({ checks, message, params }) =>
      checkNames
        .filter((name) => checks[name] === false)
        .map((name) => `"${name}" fails for ${message} with ${params}`),
    ),
  ];
}

/** A check is undefined where textwatermark's own faults leave nothing to compare with. */
function compare({ cover, message, marked, params }: Case, theirs: Answer): Record<string, boolean | undefined> {
  return {
    'Same parameters': isDeepStrictEqual(JSON.parse(params), JSON.parse(theirs.params)),
    'Same text': cover.includes(FRAGILE) ? undefined : marked === theirs.marked,
    'We read theirs': retrieveWatermark(theirs.marked, parseParams(theirs.params, PACKAGE)) === message,
    'They read ours': theirs.fromOwn === message ? theirs.fromOurs === message : undefined,
  };
}

function drawCase(template: Partial<Params>, wm_mode: Mode, isFragile: boolean, random: Random): Case {
  const below = (limit: number): number => Math.floor(random() * limit);
  const pick = <T>(choices: readonly T[]): T => choices[below(choices.length)];
  const alphabet = Array.from(ALPHABETS[wm_mode]);
  const message = times(1 + below(3), () => pick(alphabet)).join('');
  const chosen = {
    tpl_type: template.tpl_type ?? '',
    method: template.method,
    confusables_chars: template.method ? CUSTOM[template.method] : [],
    confusables_chars_key: template.tpl_type ? (pick(templateKeys(template.tpl_type)) ?? '') : 'own',
    wm_mode,
    wm_max: alphabet[alphabet.length - 1].repeat(3),
    wm_flag_bit: random() < 0.7,
    wm_loop: random() < 0.5,
    start_at: below(12),
  };
  const [row] = rowsOf(createParams(chosen)).values();
  const settings = { ...chosen, wm_base: random() < 0.5 ? 0 : 2 + below(Math.min(36, row.length) - 1) };
  const params = createParams(settings);
  const words = times(500, () => pick(WORDS)).join(' ');
  const canStep = params.method === 'APPEND_AS_BINARY' ? params.wm_flag_bit : params.method !== 'FIND_AND_REPLACE';
  const cover = isFragile ? (canStep ? OPENING : '') + words + FRAGILE : words;
  const marked = insertWatermark(cover, message, params);
  const group = template.tpl_type ?? `Custom, ${params.method}`;
  return { group, settings, cover, message, marked, params: formatParams(params) };
}

function askTextwatermark(cases: readonly Case[]): { tables: Record<string, Table>; answers: Answer[] } {
  const folder = join(CACHE, 'conformance-textwatermark');
  const python = ensurePythonEnv(folder, PACKAGE, (install) => install(PACKAGE), 'about 100 MB');
  // -P keeps the script's folder off the path, where its name would hide the package.
  const output = execFileSync(python, ['-P', join(__dirname, 'textwatermark.py')], {
    input: JSON.stringify(cases),
    stdio: ['pipe', 'pipe', 'inherit'],
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
  });
  return JSON.parse(output) as ReturnType<typeof askTextwatermark>;
}
