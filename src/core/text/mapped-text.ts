import type { Span } from '../detection/report';
import { countBelow } from '../typed-arrays';

/** Piece n runs from `starts[n]` to `starts[n + 1]` in the text, and stands for `froms[n]` to `tos[n]` in the source. */
interface Pieces {
  readonly starts: Int32Array;
  readonly froms: Int32Array;
  readonly tos: Int32Array;
}

/** A text that was read out of a source, such as a page without its tags, and the way back. The order is kept. */
export class MappedText {
  constructor(
    readonly text: string,
    private readonly pieces: Pieces,
  ) {}

  /** A text that is spread evenly over a source of this length. */
  static over(text: string, sourceLength: number = text.length): MappedText {
    const starts = Int32Array.of(0, text.length);
    return new MappedText(text, { starts, froms: Int32Array.of(0), tos: Int32Array.of(sourceLength) });
  }

  /** Each part was read out of the source from its offset on. */
  static joined(parts: readonly (readonly [part: MappedText, offset: number])[]): MappedText {
    const count = parts.reduce((total, [{ pieces }]) => total + pieces.froms.length, 0);
    const [starts, froms, tos] = [count + 1, count, count].map((length) => new Int32Array(length));
    let at = 0;
    for (const [{ pieces }, offset] of parts) {
      for (let piece = 0; piece < pieces.froms.length; piece++, at++) {
        starts[at + 1] = starts[at] + pieces.starts[piece + 1] - pieces.starts[piece];
        froms[at] = pieces.froms[piece] + offset;
        tos[at] = pieces.tos[piece] + offset;
      }
    }
    return new MappedText(parts.map(([{ text }]) => text).join(''), { starts, froms, tos });
  }

  /** Every offset is the same in the source. */
  get isUnchanged(): boolean {
    const { froms, tos } = this.pieces;
    return froms.length === 1 && froms[0] === 0 && tos[0] === this.text.length;
  }

  /** All the characters that went into a span of the text. */
  toSource({ start, end }: Span): Span {
    const from = this.place(start, countBelow(this.pieces.starts, start + 1) - 1, Math.floor);
    const to = this.place(end, countBelow(this.pieces.starts, end) - 1, Math.ceil);
    return { start: from, end: Math.max(from, to) };
  }

  /** Like `toSource` for many spans, which is quick if they are in order. */
  allToSource(spanStarts: Int32Array, spanEnds: Int32Array): { starts: Int32Array; ends: Int32Array } {
    const { starts: pieceStarts, froms, tos } = this.pieces;
    const [starts, ends] = [spanStarts.slice(), spanEnds.slice()];
    let piece = Math.max(0, countBelow(pieceStarts, starts[0]) - 1);
    for (let at = 0; at < starts.length; at++) {
      const start = starts[at];
      const end = ends[at];
      while (piece + 1 < froms.length && pieceStarts[piece + 1] <= start) piece++;
      const shift = froms[piece] - pieceStarts[piece];
      const isCopied = tos[piece] - pieceStarts[piece + 1] === shift;
      if (isCopied && pieceStarts[piece] <= start && start < end && end <= pieceStarts[piece + 1]) {
        starts[at] = start + shift;
        ends[at] = end + shift;
      } else ({ start: starts[at], end: ends[at] } = this.toSource({ start, end }));
    }
    return { starts, ends };
  }

  /** The text that came wholly from a span of the source. */
  fromSource(span: Span): Span {
    const { starts, froms, tos } = this.pieces;
    const offsetOf = (at: number, piece: number, round: (offset: number) => number): number => {
      if (piece < 0 || piece === froms.length) return piece < 0 ? 0 : this.text.length;
      const [length, sourceLength] = [starts[piece + 1] - starts[piece], tos[piece] - froms[piece]];
      const inside = Math.max(0, Math.min(sourceLength, at - froms[piece]));
      return starts[piece] + round((inside * length) / (sourceLength || 1));
    };
    const start = offsetOf(span.start, countBelow(tos, span.start + 1), Math.ceil);
    return { start, end: Math.max(start, offsetOf(span.end, countBelow(froms, span.end) - 1, Math.floor)) };
  }

  /** `next` was read out of this text. The result maps it straight to this text's source. */
  readOn(next: MappedText): MappedText {
    if (next.text === this.text) return this;
    if (this.isUnchanged) return next;
    const { starts } = this.pieces;
    const builder = new TextBuilder('');
    const put = (text: string, span: Span): void => {
      const { start, end } = this.toSource(span);
      builder.put(text, start, end);
    };
    next.forEachPiece((text, from, to) => {
      if (text.length !== to - from) return put(text, { start: from, end: to });
      for (let start = from, piece = countBelow(starts, from + 1); start < to; piece++) {
        const end = Math.min(to, starts[piece]);
        put(text.slice(start - from, end - from), { start, end });
        start = end;
      }
    });
    return builder.finish();
  }

  /** What came from one part of the source, with that part as its source. */
  within(part: Span): MappedText {
    const { start, end } = this.fromSource(part);
    const cut = new TextBuilder(this.text);
    cut.copy(start, end);
    const builder = new TextBuilder('');
    builder.include(this.readOn(cut.finish()), -part.start);
    return builder.finish();
  }

  forEachPiece(visit: (text: string, from: number, to: number) => void): void {
    const { starts, froms, tos } = this.pieces;
    froms.forEach((from, piece) => visit(this.text.slice(starts[piece], starts[piece + 1]), from, tos[piece]));
  }

  private place(offset: number, piece: number, round: (offset: number) => number): number {
    const { starts, froms, tos } = this.pieces;
    if (piece < 0 || piece >= froms.length) return (piece < 0 ? froms.at(0) : tos.at(-1)) ?? 0;
    const [length, sourceLength] = [starts[piece + 1] - starts[piece], tos[piece] - froms[piece]];
    return froms[piece] + round(((offset - starts[piece]) * sourceLength) / (length || 1));
  }
}

/** In rising strength. */
const GAPS = ['', ' ', '\n', '\n\n'] as const;
export type Gap = (typeof GAPS)[number];

/** Any space other than one blank between two words. */
const UNEVEN_SPACE = /^[ \t\r\n\f]+|[ \t\r\n\f]{2,}|[\t\r\n\f]| $/g;

/** Puts a `MappedText` together, from the start of the source to its end. */
export class TextBuilder {
  private readonly joined: string[] = [];
  private recent: string[] = [];
  /** Start, from and to for each piece. */
  private rows = new Int32Array(12);
  private used = 0;
  private length = 0;
  private pending: Gap = '';

  constructor(private readonly source: string) {}

  copy(from: number, to: number): void {
    this.put(this.source.slice(from, to), from, to);
  }

  /** Copies with each run of space read as one, or as a new paragraph if it holds an empty line. */
  flow(from: number, to: number): void {
    let at = from;
    for (const { index, 0: space } of this.source.slice(from, to).matchAll(UNEVEN_SPACE)) {
      this.copy(at, from + index);
      this.gap(space.indexOf('\n') === space.lastIndexOf('\n') ? ' ' : '\n\n');
      at = from + index + space.length;
    }
    this.copy(at, to);
  }

  /** Adds a text that stands for these characters of the source. */
  put(text: string, from: number, to: number): void {
    if (text === '') return;
    const reached = this.used > 0 ? this.rows[this.used - 1] : 0;
    if (this.pending !== '' && this.length > 0) this.append(this.pending, reached, reached);
    this.pending = '';
    this.append(text, Math.max(from, reached), Math.max(to, reached));
  }

  /** Adds a text that was read out of the source from `offset` on. */
  include(part: MappedText, offset: number): void {
    part.forEachPiece((text, from, to) => this.put(text, offset + from, offset + to));
  }

  /** Of the gaps between two texts, the strongest is kept. */
  gap(gap: Gap): void {
    if (GAPS.indexOf(gap) > GAPS.indexOf(this.pending)) this.pending = gap;
  }

  finish(): MappedText {
    const count = this.used / 3;
    const [starts, froms, tos] = [count + 1, count, count].map((length, column) =>
      new Int32Array(length).map((_, piece) => (piece < count ? this.rows[3 * piece + column] : this.length)),
    );
    return new MappedText([...this.joined, ...this.recent].join(''), { starts, froms, tos });
  }

  private append(text: string, from: number, to: number): void {
    const { rows, used } = this;
    // Neighbours that stretch alike are one piece, which keeps a long run of escapes small.
    const goesOn =
      used > 0 &&
      rows[used - 1] === from &&
      (from - rows[used - 2]) * text.length === (to - from) * (this.length - rows[used - 3]) &&
      (to - from) % text.length === 0;
    if (!goesOn) {
      if (used === rows.length) (this.rows = new Int32Array(2 * used)).set(rows);
      this.rows[this.used++] = this.length;
      this.rows[this.used++] = from;
      this.used++;
    }
    this.rows[this.used - 1] = to;
    this.length += text.length;
    if (this.recent.push(text) < 4096) return;
    this.joined.push(this.recent.join(''));
    this.recent = [];
  }
}

/** Like `String.replace` with a global pattern. A match stays where `replacement` gives undefined. */
export function replaceMapped(
  source: string,
  pattern: RegExp,
  replacement: (match: RegExpExecArray) => string | undefined,
): MappedText {
  const builder = new TextBuilder(source);
  let at = 0;
  for (const match of source.matchAll(pattern)) {
    const text = replacement(match);
    if (text === undefined) continue;
    builder.copy(at, match.index);
    builder.put(text, match.index, (at = match.index + match[0].length));
  }
  if (at === 0) return MappedText.over(source);
  builder.copy(at, source.length);
  return builder.finish();
}
