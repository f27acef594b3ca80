export interface LineAndColumn {
  /** Both count from 1, and columns count UTF-16 units. */
  readonly line: number;
  readonly column: number;
}

export interface LineRange {
  /** Both count from 1, and belong to the range. */
  readonly line: number;
  readonly endLine: number;
}

/** Returns a function from offsets to lines and columns. A line ends at LF, CRLF or CR. */
export function lineLocator(text: string): (offset: number) => LineAndColumn {
  const lineBreak = /\r\n?|\n/g;
  let line = 1;
  let lineStart = 0;
  let nextStart = -1;
  let hasReturns: boolean | undefined;
  // Looking for one character is many times quicker than a pattern.
  const findNextStart = (): number => {
    if (!(hasReturns ??= text.includes('\r'))) return text.indexOf('\n', lineStart) + 1 || Infinity;
    return lineBreak.test(text) ? lineBreak.lastIndex : Infinity;
  };
  // Offsets mostly come in order, so it walks on from the last one and stores no table.
  return (offset) => {
    if (offset < lineStart || nextStart < 0) {
      lineBreak.lastIndex = lineStart = 0;
      line = 1;
      nextStart = findNextStart();
    }
    for (; nextStart <= offset; nextStart = findNextStart()) {
      lineStart = nextStart;
      line++;
    }
    return { line, column: offset - lineStart + 1 };
  };
}

/** The start of a passage on one line. */
export function excerptOf(text: string, limit: number = 140): string {
  const words = text.replace(/\s+/g, ' ').trim();
  return words.length <= limit ? words : `${words.slice(0, limit).replace(/(?: \S{0,20}|[\ud800-\udbff])$/, '')}…`;
}
