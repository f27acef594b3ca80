// Server-sent events with their bytes kept, so that one which is not changed can be passed on exactly.
import { isUtf8 } from 'node:buffer';

/** A CR at the end of a chunk may be half of a CRLF. Taking it for a line's end only moves the LF to the next event. */
const BLANK_LINE = /(?:\r\n|\r(?!\n)|\n){2}/g;
const DATA_LINE = /(?<=^\ufeff?|[\r\n])data(?:: ?([^\r\n]*))?(\r\n|[\r\n]|$)/g;

export class EventSplitter {
  /** The event that has begun, in Latin-1. */
  private parts: string[] = [];
  private tail = '';
  length = 0;

  /** The events that this chunk completes, each with its blank line. */
  feed(chunk: Buffer): Buffer[] {
    const text = this.tail + chunk.toString('latin1');
    const events: Buffer[] = [];
    let from = 0;
    for (const { index, 0: blank } of text.matchAll(BLANK_LINE)) {
      events.push(
        Buffer.from(this.parts.splice(0).join('') + text.slice(from, (from = index + blank.length)), 'latin1'),
      );
      this.length = 0;
    }
    const kept = Math.max(from, text.length - 3);
    this.parts.push(text.slice(from, kept));
    this.length += kept - from;
    this.tail = text.slice(kept);
    return events;
  }

  /** What came after the last whole event. */
  rest(): Buffer {
    return Buffer.from(this.parts.join('') + this.tail, 'latin1');
  }
}

/** Empty if it has none, or is not text. */
export function dataOf(event: Buffer): string {
  return isUtf8(event) ? Array.from(event.toString().matchAll(DATA_LINE), ([, data = '']) => data).join('\n') : '';
}

/** Its other lines stay. */
export function withData(event: Buffer, data: string): Buffer {
  let count = 0;
  const replace = (_: string, __: string, lineEnd: string): string => (count++ === 0 ? `data: ${data}${lineEnd}` : '');
  return Buffer.from(event.toString().replace(DATA_LINE, replace));
}
