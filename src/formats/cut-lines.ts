// A copy of a terminal's screen, such as `tmux capture-pane` makes, has its lines cut at the edge, even inside a word.
import { type MappedText, replaceMapped } from '../core/text/mapped-text';

const SAMPLE_LENGTH = 65_536;
const MIN_WIDTH = 30;
const MAX_WIDTH = 400;
const MIN_CUTS = 3;
/** Text that is wrapped between words has lines of all these lengths. */
const RAGGED = 8;
/** No writer starts a line so: with one space, a stop, or the last letters of a word. */
const TORN_START = /^(?: \p{L}|[,.;] |(?:[b-hj-np-tv-xz]|[b-df-hj-np-tv-xz]{2,4}|ed|ing|ly|ion|tion|ers?)[ ,.])/u;

/** Nothing, unless the lines look cut. */
export function joinCutLines(source: string): MappedText | undefined {
  const width = widthOfScreen(source.slice(0, SAMPLE_LENGTH));
  if (width === undefined) return undefined;
  let lineStart = 0;
  return replaceMapped(source, /\r?\n/g, ({ index, 0: lineEnd }) => {
    const length = index - lineStart;
    lineStart = index + lineEnd.length;
    if (/^[\r\n]?$/.test(source.charAt(lineStart))) return undefined;
    // A space in the last column is left out of the copy.
    return length === width ? '' : length === width - 1 ? ' ' : undefined;
  });
}

function widthOfScreen(sample: string): number | undefined {
  let [width, full] = [0, 0];
  for (let start = 0, end; width <= MAX_WIDTH && (end = sample.indexOf('\n', start)) >= 0; start = end + 1) {
    const length = end - start - Number(sample[end - 1] === '\r');
    if (length > width) [width, full] = [length, 0];
    if (length === width) full++;
  }
  if (width < MIN_WIDTH || width > MAX_WIDTH || full < MIN_CUTS) return undefined;
  const lines = sample.split(/\r?\n/);
  const cuts = lines.flatMap((line, at) =>
    line.length > width - RAGGED && lines[at + 1] ? [[line, lines[at + 1]]] : [],
  );
  const atEdge = cuts.filter(([line]) => line.length >= width - 1);
  const isProse = (line: string): boolean => !/\S {2}/.test(line) && /\p{L} \p{L}+ \p{L}/u.test(line);
  const prose = atEdge.filter(([line]) => line.length === width && isProse(line));
  if (prose.length < MIN_CUTS || atEdge.length < 0.85 * cuts.length) return undefined;
  const words = new Set(sample.match(/\p{L}{4,}/gu));
  const isTorn = ([line, next]: string[]): boolean => {
    const [before, after] = [/\p{L}+$/u.exec(line)?.[0], /^\p{L}+/u.exec(next)?.[0]];
    return TORN_START.test(next) || (before !== undefined && after !== undefined && words.has(before + after));
  };
  return prose.some(isTorn) ? width : undefined;
}
