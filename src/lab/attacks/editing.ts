// What happens to text in an editor, with no thought of the mark.
import { pick, type Random } from '../../core/random/uniform';

const COLUMNS = 60;

/** Fills each paragraph to a fixed width, as a rewrap command does. */
export function rewrap(text: string): string {
  const fill = new RegExp(`(.{1,${COLUMNS}}|\\S+)(?: |$)`, 'gu');
  return text
    .split(/\n\s*\n/)
    .map((paragraph) => paragraph.trim().replace(/\s+/g, ' ').replace(fill, '$1\n').trimEnd())
    .join('\n\n');
}

/** Long lines are wrapped, and each line gets a comment's marker. */
export function toComment(text: string): string {
  return text
    .split('\n')
    .flatMap((line) => (line.length > 2 * COLUMNS ? rewrap(line).split('\n') : [line]))
    .map((line) => `// ${line}`.trimEnd())
    .join('\n');
}

const NAME = String.raw`[A-Za-z_$][\w$]*`;
const DECLARED = new RegExp(
  String.raw`\b(?:(?:const|let|var)\s+(${NAME})\s*(?=[=;,]|of |in )|(?:function|def)\s+(${NAME})\s*(?=\())`,
  'g',
);
const PARAMETERS = new RegExp(
  String.raw`\b(?:function|def)\s*(?:${NAME})?\s*\(([^()]*)\)|\(([^()]*)\)\s*=>|(?<![\w$])(${NAME})\s*=>`,
  'g',
);
/** Strings and comments come first, so that the names inside them stay. */
const USES = new RegExp(String.raw`"[^"\n]*"|'[^'\n]*'|//.*|(?<![\w$]|(?<!\.)\.)${NAME}`, 'g');
const STEMS = ['item', 'value', 'entry', 'data', 'current', 'node', 'part', 'source', 'target', 'output'];

/** Renames each variable, function and parameter that `text` or the code before it declares. */
export function renameIdentifiers(text: string, before: string, random: Random): string {
  const code = before + text;
  const declared = [...code.matchAll(DECLARED), ...code.matchAll(PARAMETERS)]
    .flatMap((match) => (match.slice(1).find(Boolean) ?? '').split(','))
    .flatMap((part) => new RegExp(NAME).exec(part) ?? []);
  const renamed = new Map([...new Set(declared)].map((name, at) => [name, `${pick(STEMS, random)}${at + 1}`]));
  return text.replace(USES, (name) => renamed.get(name) ?? name);
}
