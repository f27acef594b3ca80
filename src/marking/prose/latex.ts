// TeX can be redefined at will, so this takes only the text that stands outside all commands, groups and formulas.
import type { Span } from '../../core/detection/report';
import { matchesOf, without } from '../spans';

const PROSE_ENVIRONMENT = /^(?:document|abstract|itemize|enumerate|description|center|flushleft|frame|remark)$/;
/** These take no argument without braces. After any other command, the rest of the line may be its argument. */
const TAKES_NOTHING = /^(?:item|par|noindent|(?:La)?TeX|l?dots|maketitle|newline|(?:small|med|big)skip)$/;
const TOKEN = /%.*|\\(?:(begin|end)\s*\{([^{}]*)\}|([a-zA-Z@]+)\*?|[^])|\$\$?|[{}]/g;
const CLOSERS: Readonly<Record<string, string | undefined>> = { $: '$', $$: '$$', '\\(': '\\)', '\\[': '\\]' };
/** A macro may stand for the start of a formula, and then only its signs tell. */
const MATHEMATICAL_LINE = /^.*[=^_&].*/gm;

export function latexProse(source: string): Span[] {
  const prose: Span[] = [];
  const token = new RegExp(TOKEN);
  let at = Math.max(0, source.search(/^[ \t]*\\begin\s*\{document\}/m));
  let depth = 0;
  const skipPast = (closer: string): void => {
    const found = source.indexOf(closer, at);
    at = found < 0 ? source.length : found + closer.length;
  };
  while (at < source.length) {
    token.lastIndex = at;
    const match = token.exec(source);
    if (depth === 0) prose.push({ start: at, end: match?.index ?? source.length });
    if (!match) break;
    const [found, edge, environment, command] = match;
    at = token.lastIndex;
    const closer = CLOSERS[found];
    if (closer) skipPast(closer);
    else if (found === '{' || found === '}') depth = Math.max(0, depth + (found === '{' ? 1 : -1));
    else if (edge === 'end' && environment === 'document') break;
    else if (edge === 'begin' && !PROSE_ENVIRONMENT.test(environment)) skipPast(`\\end{${environment}}`);
    else if (/^(?:verb|lstinline)$/.test(command) && !/[[{]/.test(source[at])) skipPast(source[at++]);
    else if (command === 'url') skipPast('}');
    else if (command && depth === 0 && !TAKES_NOTHING.test(command)) at = afterArguments(source, at);
  }
  const ownLines = prose.flatMap(({ start, end }) =>
    matchesOf(MATHEMATICAL_LINE, source.slice(start, end)).map((line) => ({
      start: start + line.start,
      end: start + line.end,
    })),
  );
  return without(prose, ownLines);
}

/** Passes over the arguments that have no braces. */
function afterArguments(source: string, at: number): number {
  const bare = /(?:\[[^\]]{0,500}\])*[^\\{}$%\n]*/y;
  bare.lastIndex = at;
  return bare.test(source) ? bare.lastIndex : at;
}
