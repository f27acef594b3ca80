import type { Passage, Report } from '../detection/report';
import type { ExtractedText } from '../text/documents/extracted-text';
import { lineLocator } from '../text/lines';

/** A report that can be shown without its document at hand. */
export interface LocatedReport extends Report {
  readonly path: string;
  readonly format: ExtractedText['format'];
  readonly encoding?: string;
  readonly damaged?: true;
  readonly passages: readonly LocatedPassage[];
}

export interface LocatedPassage extends Passage {
  /** All count from 1. With a cell or page, lines count from the start of that one. */
  readonly line: number;
  readonly column: number;
  readonly endLine: number;
  readonly endColumn: number;
  readonly cell?: number;
  readonly page?: number;
  readonly quote: Quote;
}

/** A passage with a little of the text on each side. A long one loses its middle. */
export interface Quote {
  readonly before: string;
  readonly text: string;
  readonly after: string;
}

const CONTEXT = 100;
const QUOTE_LIMIT = 2400;

export function locateReport(path: string, document: ExtractedText, report: Report): LocatedReport {
  const { text, format, encoding, damaged, partStarts = [] } = document;
  const [locatePart, locateStart, locateEnd] = [lineLocator(text), lineLocator(text), lineLocator(text)];
  const passages = report.passages.map((passage): LocatedPassage => {
    const part = partStarts.findLastIndex((start) => start <= passage.start);
    const linesAbove = part < 0 ? 0 : locatePart(partStarts[part]).line - 1;
    const start = locateStart(passage.start);
    const end = locateEnd(passage.end);
    return {
      ...passage,
      line: start.line - linesAbove,
      column: start.column,
      endLine: end.line - linesAbove,
      endColumn: end.column,
      ...(part >= 0 && { [format === 'pdf' ? 'page' : 'cell']: part + 1 }),
      quote: quoteOf(text, passage),
    };
  });
  return { path, ...report, passages, format, encoding, damaged };
}

function quoteOf(text: string, { start, end }: Passage): Quote {
  const cut = (from: number, to: number): string => text.slice(Math.max(0, from), to).replace(/\p{Cs}/gu, '');
  const half = QUOTE_LIMIT / 2;
  return {
    before: start > CONTEXT ? cut(start - CONTEXT, start).replace(/^(\S{0,20}\s)?/, '…') : cut(0, start),
    text: end - start > QUOTE_LIMIT ? `${cut(start, start + half)} […] ${cut(end - half, end)}` : cut(start, end),
    after: cut(end, end + CONTEXT).replace(/(\s\S{0,20})?$/, end + CONTEXT < text.length ? '…' : '$&'),
  };
}

/** Such as "line 12" or "cell 3, line 1". */
export function describePlace({ cell, page, line }: LocatedPassage, format: LocatedReport['format']): string {
  if (format === 'pdf') return `page ${page}`;
  if (format === 'docx') return `line ${line} of its text`;
  return cell === undefined ? `line ${line}` : `cell ${cell}, line ${line}`;
}

/** The JSON form, which leaves out the document's text. */
export function toJson(report: LocatedReport): object {
  return { ...report, passages: report.passages.map((passage) => ({ ...passage, quote: undefined })) };
}
