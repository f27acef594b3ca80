// Where the messages of a file lie, and the parts of each message.
/* eslint-disable no-control-regex */
import { type MimeNode, Splitter, type SplitterChunk } from '@zone-eu/mailsplit';
import type { Span } from '../core/detection/report';
import { MappedText, replaceMapped } from '../core/text/mapped-text';

/** The body of a part that has no parts of its own. */
export interface MailPart extends Span {
  readonly node: MimeNode;
}

/** The line before each message of an mbox, or the lines between those of an MMDF mailbox. */
const SEPARATOR = /^(?:\x01{4}\r?\n){0,2}(?:From \S.*|\x01{4})\r?\n(?=>?[\w-]+:|>From )|^\x01{4}\s*$(?![^])/gm;
const HEADER = /^[!-9;-~]+[ \t]?:/;
const KNOWN_HEADER = /^(?:From|To|Date|Subject|Received|Return-Path|Message-ID|MIME-Version|Content-[\w-]+)[ \t]?:/im;
const MAX_BANNER_LENGTH = 16_384;
const MAX_PARTS = 10_000;

/** Emacs's mailbox has other lines between messages, and shows some headers a second time. */
export function babylAsMbox(source: string): MappedText {
  if (!source.startsWith('BABYL OPTIONS:')) return MappedText.over(source);
  const frame = /^BABYL [^\x1f]*|\x1f(\f\r?\n.*\r?\n(?:\*\*\* EOOH .*\r?\n)?)?|\*\*\* EOOH .*\r?\n(?:.+\r?\n)*/g;
  return replaceMapped(source, frame, ([, startsMessage]) => (startsMessage ? 'From -\n' : ''));
}

export function messagesIn(source: string): Span[] {
  const separators = [...source.matchAll(SEPARATOR)];
  const first = separators.at(0);
  if (!first || KNOWN_HEADER.test(source.slice(0, first.index))) {
    // Apple Mail puts a count of bytes before a message, and a property list after it.
    const count = /^\d+ *\r?\n/.exec(source)?.[0] ?? '';
    const list = count ? source.lastIndexOf('<?xml') : -1;
    const hasList = list >= 0 && source.slice(list, list + 300).includes('<plist');
    return [{ start: count.length, end: hasList ? list : source.length }];
  }
  const ends = [...separators.map(({ index }) => index), source.length];
  const starts = [0, ...separators.map(({ index, 0: line }) => index + line.length)];
  return starts.map((start, at) => ({ start, end: ends[at] })).filter(({ start, end }) => start < end);
}

/** Where the headers start, after any banner. It is the message's length if there are none. */
export function startOfHeaders(message: string): number {
  let start = message.slice(0, MAX_BANNER_LENGTH).search(KNOWN_HEADER);
  if (start < 0) return message.length;
  for (const line of message
    .slice(0, start)
    .split(/(?<=\n)/)
    .reverse()) {
    if (!HEADER.test(line) && !/^[ \t]+\S/.test(line)) break;
    start -= line.length;
  }
  return start;
}

/** The splitter hands on every byte once and in order, so counting them gives the offsets. */
export async function partsOf(message: string, noteUnread: (sentence: string) => void): Promise<MailPart[]> {
  const splitter = new Splitter({ ignoreEmbedded: true, maxChildNodes: MAX_PARTS });
  const bodies = new Map<MimeNode, { start: number; end: number }>();
  let at = 0;
  try {
    for await (const chunk of splitter.end(Buffer.from(message)) as AsyncIterable<SplitterChunk>) {
      if (chunk.type === 'node') {
        const headers = chunk.getHeaders().toString();
        bodies.set(chunk, { start: at + lengthOfHeaders(headers), end: (at += headers.length) });
        if (chunk.parentNode) bodies.delete(chunk.parentNode);
      } else {
        at += chunk.value.toString().length;
        const body = bodies.get(chunk.node);
        if (body && (chunk.type === 'body' || chunk.node.multipart)) body.end = at;
      }
    }
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EMAXLEN') throw error;
    noteUnread('A message has too many parts or headers, so its end was not read.');
  }
  return [...bodies].map(([node, body]) => ({ node, ...body }));
}

/** The splitter takes all before an empty line for headers, but careless programs leave that line out. */
function lengthOfHeaders(block: string): number {
  const lines = block.split(/(?<=\n)/);
  const last = lines.findLastIndex((line) => KNOWN_HEADER.test(line));
  const text = lines.findIndex((line, at) => at > last && /^\S/.test(line) && !HEADER.test(line));
  return text < 0 ? block.length : lines.slice(0, text).join('').length;
}
