import * as babel from 'prettier/plugins/babel';
import * as estree from 'prettier/plugins/estree';
import * as markdown from 'prettier/plugins/markdown';
import { format } from 'prettier/standalone';

/** Far from how models lay text out, so that there is something to change. */
const STYLE = {
  plugins: [babel, estree, markdown],
  useTabs: true,
  semi: false,
  printWidth: 60,
  proseWrap: 'always' as const,
};
/** A text that was cut short stops parsing somewhere near its end. */
const MAX_LOOSE_LINES = 30;
const MARKER = '//\u2063';

/** Formats prose as Markdown. A text that continues `before`, an open JavaScript fence, is formatted as code. */
export async function runPrettier(text: string, before: string): Promise<string> {
  const opening = /```(?:js|javascript)\n((?:(?!```)[^])*)$/.exec(before)?.[1];
  if (opening === undefined) return format(text, { ...STYLE, parser: 'markdown' });
  const lines = text.split('\n');
  for (let kept = lines.length; kept > Math.max(0, lines.length - MAX_LOOSE_LINES); kept--) {
    const formatted = await formatPart(opening, lines.slice(0, kept).join('\n'));
    if (formatted !== undefined) return [formatted, ...lines.slice(kept)].join('\n');
  }
  return text;
}

/** Makes a whole program of `part`, and cuts it out again between two comments. */
async function formatPart(opening: string, part: string): Promise<string | undefined> {
  const unclosed: string[] = [];
  for (const [symbol] of (opening + part).matchAll(/"[^"\n]*"|'[^'\n]*'|`[^`]*`|\/\/.*|[()[\]{}]/g)) {
    if ('([{'.includes(symbol)) unclosed.unshift(')]}'['([{'.indexOf(symbol)]);
    else if (')]}'.includes(symbol)) unclosed.shift();
  }
  const program = [opening, MARKER, part.trimStart(), MARKER, unclosed.join('')].join('\n');
  const pieces = await format(program, { ...STYLE, parser: 'babel' }).then(
    (formatted) => formatted.split(MARKER),
    () => [],
  );
  return pieces.length === 3 ? pieces[1].trimEnd() : undefined;
}
