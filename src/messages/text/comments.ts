import type { TextRange } from './edits';
import { inlinePlaces } from './inline';

/** Returns a program's comments in order, each with its markers. */
export type CommentFinder = (text: string) => TextRange[];

const MARKER = /^\s*(?:\/\/+|\/\*+|\*(?!\/)|#+|--+)?/;
/** Directives follow the marker at once, as in `#!`, `//go:embed` and `#SBATCH`, or start with a sign or a label. */
const STARTS_AS_PROSE = /^(?:\s+[("'“]?[\p{L}\p{M}'’]+[.,;!?)"”]*(?:\s|$)|\s*[^\p{ASCII}])/u;
const TOOL_WORDS = new RegExp(
  String.raw`^\s*(?:eslint|globals?|exported|jshint|jslint|istanbul|noqa|nosec|nolint\w*|nosonar|noinspection|pragma|` +
    String.raw`shellcheck|iwyu|resharper|cppcheck|coverity|keep|region|endregion|typed?)\b|` +
    String.raw`falls? ?thr(?:ough|u)|no ?break|no default|do not edit|-\*-|\bvim?:|\bnoqa\b|\bnosec\b|\bnolint`,
  'i',
);
/** Code in a comment may be switched on again. */
const LOOKS_LIKE_CODE = /[={}]|\w\(|;\s*$|^\s+(?:import|from|return|raise|del|use|package|echo|export|sudo)\s/;
/** From here on, a comment is read by a tool: tags, examples, Go's expected output, and Python's script metadata. */
const STARTS_TOOL_TEXT = /^\s*(?:[@\\]\w|```|~~~|>>>|\/\/\/ \w|<(?:code|pre)|(?:unordered )?output:|BEGIN INIT)/i;
const NEXT_LINE = /^[ \t]*(?:\r?\n[ \t]*)?$/;
const LEAST_PLACES_IN_A_LINE = 2;

/** The places in those lines of comments that are written for people. */
export function commentPlaces(text: string, comments: readonly TextRange[]): number[] {
  let isToolText = false;
  return comments.flatMap(({ start, end }, at) => {
    const previous = comments[at - 1];
    const continues = previous && text[previous.start + 1] !== '*' && NEXT_LINE.test(text.slice(previous.end, start));
    if (!continues) isToolText = false;

    let isFirstLine = true;
    return Array.from(text.slice(start, end).matchAll(/[^\r\n]+/g)).flatMap(({ index, 0: line }) => {
      const marker = (MARKER.exec(line) as RegExpExecArray)[0];
      const body = line.slice(marker.length);
      if (body.trim() === '') return [];
      // Within a block, a line needs no marker and so no space after one.
      const isProse = STARTS_AS_PROSE.test(marker.trim() ? body : ` ${body}`) && !TOOL_WORDS.test(body);
      // A directive in a block may go on for several lines.
      isToolText ||= STARTS_TOOL_TEXT.test(body) || (isFirstLine && !isProse && text[start + 1] === '*');
      isFirstLine = false;
      if (isToolText || !isProse || LOOKS_LIKE_CODE.test(body)) return [];
      const places = inlinePlaces(text, { start: start + index + marker.length, end: start + index + line.length });
      return places.length < LEAST_PLACES_IN_A_LINE ? [] : places;
    });
  });
}
