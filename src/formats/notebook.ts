import * as z from 'zod';
import { FiligreeError } from '../core/errors';
import { decodeText } from '../core/text/decode';
import { BETWEEN_PARTS, joinParts, type PartName } from '../core/text/document';
import { MAX_TEXT_SIZE } from '../core/limits';
import { MappedText } from '../core/text/mapped-text';
import { readCsv } from './csv';
import { readEscapes } from './escapes';
import type { FileContext, PackageReader } from './format';
import { readHtml, readXml } from './html';
import { readJson } from './json';
import { readLatex } from './latex';
import { Forms } from './mail-forms';

const lines = z.union([z.string(), z.array(z.string()).transform((all) => all.join(''))]).optional();
const shown = lines.catch(undefined);
// Version 3 has `input`, `worksheets`, and an output's forms beside its `text`.
const output = z.object({
  output_type: z.string().optional(),
  name: shown,
  text: shown,
  html: shown,
  markdown: shown,
  latex: shown,
  json: shown,
  evalue: shown,
  data: z.record(z.string(), z.unknown()).optional(),
});
type Output = z.infer<typeof output>;
const cells = z.array(z.object({ source: lines, input: lines, outputs: z.array(output.catch({})).catch([]) }));
const notebook = z.union([
  z.object({ cells }).transform((sheet) => [sheet]),
  z.object({ worksheets: z.array(z.object({ cells })) }).transform(({ worksheets }) => worksheets),
]);

/** The forms of an output that hold text, by media type, the best first. */
const FORMS: readonly (readonly [RegExp, (source: string) => MappedText])[] = [
  [/^text\/(?:x-)?markdown$/, (source) => MappedText.over(source)],
  [/^text\/html$/, readHtml],
  [/[/+-]json(?:l|-seq)?$|ndjson$/, readJson],
  [/[/+]xml$/, readXml],
  [/^text\/latex$/, readLatex],
  [/^text\/csv$/, readCsv],
  [/^text\/(?!javascript)|yaml$/, (source) => MappedText.over(source)],
];
/** What Python prints in the place of a richer form. */
const PLACEHOLDER = /^<[^<>\n]{1,200}>$/;

/** The source of each cell, and then the outputs, so that a cell's offsets are the same as in the editor. */
export const readNotebook: PackageReader = (bytes, file) => {
  const all = cellsIn(bytes, file);
  const sources = all.map(({ source, input }, at): [PartName, string] => [{ cell: at + 1 }, source ?? input ?? '']);
  const outputs = all.flatMap((cell, at) =>
    textsOf(cell.outputs).map((text, number): [PartName, string] => [{ cell: at + 1, output: number + 1 }, text]),
  );
  return Promise.resolve(joinParts([...sources, ...outputs.filter(([, text]) => text !== '')], file.name));
};

function cellsIn(bytes: Buffer, { name, encoding }: FileContext): z.infer<typeof cells> {
  // Only pictures make a notebook this large, and Jupyter itself writes UTF-8.
  const json = bytes.length > MAX_TEXT_SIZE ? new TextDecoder().decode(bytes) : decodeText(bytes, name, encoding).text;
  try {
    return notebook.parse(JSON.parse(json)).flatMap((sheet) => sheet.cells);
  } catch {
    throw new FiligreeError('bad-input', `${name} is damaged or is not a notebook. Save it again from Jupyter.`);
  }
}

/** Text that was printed bit by bit is saved as many outputs. All of it goes to the first. */
function textsOf(outputs: readonly Output[]): string[] {
  const texts = outputs.map(() => '');
  /** By the stream's name, since warnings come in between. */
  const firstOf = new Map<string | undefined, number>();
  for (const [at, each] of outputs.entries()) {
    if (each.output_type !== 'stream') firstOf.clear();
    else if (!firstOf.has(each.name)) firstOf.set(each.name, at);
    texts[firstOf.get(each.name) ?? at] += textOf(each);
  }
  return texts;
}

function textOf({ output_type: type, text, html, markdown, latex, json, evalue, data }: Output): string {
  const { 'text/plain': given = text ?? evalue, ...rich } = data ?? {
    'text/markdown': markdown,
    'text/html': html,
    'text/latex': latex,
    'application/json': json,
  };
  const texts = Object.entries(rich)
    .map(([name, value]) => ({ name, value, form: FORMS.findIndex(([names]) => names.test(name)) }))
    .filter(({ name, value, form }) => form >= 0 && value !== undefined && !name.includes('widget-view'))
    .sort((a, b) => a.form - b.form)
    .map(({ value, form }) => FORMS[form][1](sourceOf(value, FORMS[form][1] === readJson)))
    .filter((form) => form.text.trim() !== '');
  const plain = sourceOf(given ?? '', false);
  // The value of a cell is shown as Python would write it, with escapes.
  const isValue = type === 'execute_result' || type === 'pyout';
  if (texts.length === 0 || !PLACEHOLDER.test(plain)) texts.push(isValue ? readEscapes(plain) : MappedText.over(plain));
  if (texts.length === 1) return texts[0].text;
  const forms = new Forms();
  return texts
    .map((form) => forms.add(form).text)
    .filter(Boolean)
    .join(BETWEEN_PARTS);
}

/** A text is saved as a list of lines. JSON is saved as itself, but by version 3 as a text. */
function sourceOf(value: unknown, isJson: boolean): string {
  const text = isJson && Array.isArray(value) ? undefined : shown.parse(value);
  return text === undefined || (isJson && !/^\s*[[{]/.test(text)) ? JSON.stringify(value) : text;
}
