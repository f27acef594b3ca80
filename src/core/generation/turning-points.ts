import { opensReasoning } from './reasoning';

/** Opens or closes a comment, a doc string or a block of code, in most languages. Elsewhere a match does no harm. */
const MARKER = /\/\/|\/\*|\*\/|#|"""|'''|```|~~~|<!--|-->|(?<!\S)--(?!\S)/g;
const LINE_COMMENT = /\/\/|#|(?<!\S)--\s/;
const LONGEST_MARKER = 4;
const LINE_CHARACTERS = 200;

/** Finds the places where a growing text ends at a stop string, or moves between code, comments, prose and reasoning. */
export class TurningPoints {
  private constructor(
    private readonly stops: readonly string[],
    /** The end of its last line, which may begin before the answer. */
    private readonly line: string,
    /** As much of the end of the answer as a stop string can span. */
    private readonly recent: string,
  ) {}

  static after(before: string, stops: readonly string[]): TurningPoints {
    return new TurningPoints(stops, lastLineOf(before), '');
  }

  /** Whether the text turns if `piece` comes next. */
  isIn(piece: string): boolean {
    const { stops, line, recent } = this;
    const end = line.slice(-LONGEST_MARKER);
    return (
      [...(end + piece).matchAll(MARKER)].some((match) => match.index + match[0].length > end.length) ||
      opensReasoning(piece) ||
      (piece.includes('\n') && LINE_COMMENT.test(line)) ||
      stops.some((stop) => (recent + piece).includes(stop))
    );
  }

  followedBy(piece: string): TurningPoints {
    const { stops, line, recent } = this;
    const longestStop = Math.max(1, ...stops.map(({ length }) => length));
    return new TurningPoints(stops, lastLineOf(line + piece), (recent + piece).slice(-longestStop));
  }
}

function lastLineOf(text: string): string {
  const end = text.slice(-LINE_CHARACTERS);
  return end.slice(end.lastIndexOf('\n') + 1);
}
