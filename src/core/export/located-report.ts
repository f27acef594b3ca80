import type { Passage, Report, Span } from '../detection/report';
import {
  describeExtent,
  explain,
  describeReading,
  MESSAGE_FOUND,
  ONLY_A_MESSAGE,
  VERDICT_WORDS,
  verdictInWords,
} from '../detection/wording';
import type { ExtractedText, PartName, Readable } from '../text/document';
import { inertLine } from '../text/escapes';
import { lineLocator, type LineRange } from '../text/lines';
import type { MappedText } from '../text/mapped-text';
import {
  countMatches,
  describeShares,
  type Match,
  MATCH_FOUND,
  NO_MATCH,
  type RecordedLines,
  type RecordFindings,
  UNMATCHED,
} from './matches';
import type { Origin } from './origin';

/** What the finders of a check give. The record's fields are present if one was searched. */
export interface Findings extends Report, Partial<RecordFindings> {
  readonly messages: readonly HiddenMessage[];
  /** Evidence along the text, if it was asked for: in a passage under its own key, and elsewhere under the strongest. */
  readonly profile?: readonly number[];
}

/** A report that can be shown without its document at hand. */
export interface LocatedReport
  extends Origin, Report, Digest, Omit<ExtractedText & Readable, 'text' | 'parts' | 'readable'> {
  /** Present for a file of a change whose lines git shows: those that the change adds. Nothing else was scored. */
  readonly added?: readonly LineRange[];
  readonly textLength: number;
  readonly passages: readonly LocatedPassage[];
  /** They have no bearing on the verdict, which is about the choice of words. */
  readonly messages: readonly LocatedMessage[];
  /** Nor have these, which are present if a record was searched. */
  readonly matches?: readonly LocatedMatch[];
  readonly recordedLines?: RecordedLines;
}

/** Tells which version of a document was checked. */
export interface Digest {
  /** Of the file's bytes. */
  readonly sha256?: string;
  /** Of the text as UTF-8, where no saved file holds it. */
  readonly textSha256?: string;
}

export interface Place extends Span, PartName {
  /** All count from 1. In a cell, page or slide, lines count from the start of that one. */
  readonly line: number;
  readonly column: number;
  readonly endLine: number;
  readonly endColumn: number;
}

export interface LocatedPassage extends Passage, Place {
  readonly quote: Quote;
}

export interface LocatedMatch extends Match, Place {
  readonly quote: Quote;
}

/** It runs from its first packet to its last. */
export interface HiddenMessage extends Span {
  readonly message: string;
  readonly key: string;
  readonly fingerprint: string;
  readonly packets: number;
  /** Those of its packets. */
  readonly ranges: readonly Span[];
}

export type LocatedMessage = Omit<HiddenMessage, 'ranges'> & Place;

/** A passage with a little of the text on each side. A long one loses its middle. */
export interface Quote {
  readonly before: string;
  readonly text: string;
  readonly after: string;
  /** From the first of the passage's cores to the last, in `text`. */
  readonly core: Span;
}

const CONTEXT = 100;
const QUOTE_LIMIT = 2400;

export function locateReport(
  origin: Origin,
  document: ExtractedText & Partial<Readable> & Digest,
  report: Findings,
): LocatedReport {
  const { text, readable, format, markup, encoding, damaged, repairedFrom, unread, sha256, textSha256 } = document;
  const locate = placeLocator(document);
  const passages = report.passages.map((passage) => ({ ...locate(passage), quote: quoteOf(passage, text, readable) }));
  const file = { format, markup, encoding, damaged, repairedFrom, unread, textLength: text.length, sha256, textSha256 };
  const messages = report.messages.map(({ start, end, message, key, fingerprint, packets }) =>
    locate({ start, end, message, key, fingerprint, packets }),
  );
  const matches = report.matches?.map((match) => ({ ...locate(match), quote: quoteOfMatch(match, text, readable) }));
  // With spreads, V8 would give each report a class of its own, which makes a log far slower.
  return Object.assign(Object.assign({}, origin, report), { passages, messages, matches }, file);
}

function placeLocator({ text, parts = [] }: ExtractedText): <T extends Span>(span: T) => T & Place {
  const [locatePart, locateStart, locateEnd] = [lineLocator(text), lineLocator(text), lineLocator(text)];
  return (span) => {
    const part = parts.findLast(({ start }) => start <= span.start);
    const linesAbove = part ? locatePart(part.start).line - 1 : 0;
    const start = locateStart(span.start);
    const end = locateEnd(span.end);
    return {
      ...span,
      line: start.line - linesAbove,
      column: start.column,
      endLine: end.line - linesAbove,
      endColumn: end.column,
      ...part?.name,
    };
  };
}

/** In the words that a person reads, unless the mark is on the markup. */
export function quoteOf(
  passage: Pick<Passage, 'start' | 'end' | 'cores' | 'view'>,
  source: string,
  readable?: MappedText,
): Quote {
  const map = passage.view === 'source' ? undefined : readable;
  const text = map?.text ?? source;
  const [{ start, end }, ...cores] = [passage, ...passage.cores].map((span) => map?.fromSource(span) ?? span);
  const cut = (from: number, to: number): string => text.slice(Math.max(0, from), to).replace(/\p{Cs}/gu, '');
  const half = QUOTE_LIMIT / 2;
  const quoted =
    end - start > QUOTE_LIMIT ? `${cut(start, start + half)} […] ${cut(end - half, end)}` : cut(start, end);
  const lead = Math.min(quoted.length, (cores.at(0)?.start ?? end) - start);
  return {
    core: { start: lead, end: Math.max(lead, quoted.length - (end - (cores.at(-1)?.end ?? end))) },
    before: start > CONTEXT ? cut(start - CONTEXT, start).replace(/^(\S{0,20}\s)?/, '…') : cut(0, start),
    text: quoted,
    after: cut(end, end + CONTEXT).replace(/(\s\S{0,20})?$/, end + CONTEXT < text.length ? '…' : '$&'),
  };
}

/** A match may lie wholly in markup, such as a page's script. */
function quoteOfMatch({ start, end }: Match, source: string, readable?: MappedText): Quote {
  const span = { start, end, cores: [{ start, end }] };
  const quote = quoteOf(span, source, readable);
  return quote.text === '' ? quoteOf(span, source) : quote;
}

/** Whether its lines are the file's own, and not those of a text that was taken out of it. */
export function hasOwnLines({ format, record }: LocatedReport): boolean {
  return format === 'text' && record === undefined;
}

/** Such as "line 12" or "cell 3, line 1". */
export function describePlace({ cell, output, page, slide, member, line }: Place, report: LocatedReport): string {
  if (member) return `${inertLine(member)}, line ${line} of its text`;
  if (page ?? slide) return page ? `page ${page}` : `slide ${slide}`;
  if (cell) return `cell ${cell}, ${output ? `output ${output}, ` : ''}line ${line}`;
  return hasOwnLines(report) ? `line ${line}` : `line ${line} of its text`;
}

function isOfChange({ blobs, patch }: Origin): boolean {
  return blobs !== undefined || patch !== undefined;
}

export function hasFinding({ verdict, messages, matches }: LocatedReport): boolean {
  return verdict === 'marked' || messages.length > 0 || Boolean(matches?.length);
}

/** Such as "Marked" or "Hidden message found". */
export function titleOf({
  verdict,
  messages,
  matches,
  unread,
}: Pick<LocatedReport, 'verdict' | 'messages' | 'matches' | 'unread'>): string {
  if (messages.length === 0)
    return verdict !== 'marked' && matches?.length ? MATCH_FOUND : verdictInWords(verdict, unread);
  return verdict === 'marked' ? `${VERDICT_WORDS.marked}, with a hidden message` : MESSAGE_FOUND;
}

/** Such as "2 passages, 60% of the text", or what the hidden messages say. */
export function describeFindings(report: LocatedReport): string {
  const { verdict, textLength, messages, matches } = report;
  const extent =
    verdict === 'marked' ? [describeExtent(report, textLength, isOfChange(report) ? 'the new text' : undefined)] : [];
  return [
    ...extent,
    ...messages.map(({ message }) => `"${inertLine(message)}"`),
    ...(matches?.length ? [countMatches(matches)] : []),
  ].join('; ');
}

/** Like `explain`, but a hidden message or a match is not followed by words on having found nothing. */
export function explainFindings(report: LocatedReport): string {
  const { verdict, matches, recordedLines } = report;
  const finding = verdict === 'marked' || !hasFinding(report) ? explain(report) : ONLY_A_MESSAGE[verdict];
  const recorded = recordedLines ? [matches?.length ? describeShares([recordedLines]) : NO_MATCH, UNMATCHED] : [];
  return [...describeReading(report), finding, ...recorded].filter(Boolean).join(' ');
}

/** What `--json` prints for a file. It leaves out the document's text. */
export interface JsonReport extends Omit<LocatedReport, 'passages' | 'matches'> {
  readonly passages: readonly (Passage & Place)[];
  readonly matches?: readonly (Match & Place)[];
}

export function toJson(report: LocatedReport): JsonReport {
  return {
    ...report,
    passages: report.passages.map((passage) => ({ ...passage, quote: undefined, excerpt: undefined })),
    matches: report.matches?.map((match) => ({ ...match, quote: undefined })),
  };
}
