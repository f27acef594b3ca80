// The rows of a terminal, as offsets in what it was sent. It has no size: long rows stay whole, and none scrolls away.
import { type MappedText, TextBuilder } from '../core/text/mapped-text';

/** An offset in the source for each UTF-16 code unit. */
type Cells = number[];
const BLANK = -1;

interface Row {
  cells: Cells;
  /** What stood here before it was drawn over, and is not seen again. */
  readonly drafts: Cells[];
  /** The offset of the line feed that ended it. */
  lineFeed?: number;
}

/** The cursor reaches no further up, and is not moved further right. */
const MAX_ROWS = 200;
const MAX_COLUMNS = 400;
/** A row is put away unfinished at this length, to bound the memory. */
const MAX_CELLS = 1 << 20;
const NO_WIDTH = /[\p{Mn}\p{Me}\p{Cf}]/u;
const DOUBLE_WIDTH = /[\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\uff01-\uff60]/;
/** Five words in a row, or as much in a script without spaces. A spinner or a progress bar has fewer. */
const PROSE = /(?:[\p{L}\p{M}'’]{1,30}[,.;:]? ){5}|[^\0-\u024f\P{L}]{12}/u;

export class Screen {
  private readonly builder: TextBuilder;
  private readonly rows: Row[] = [{ cells: [], drafts: [] }];
  private row = this.rows[0];
  private cursor = 0;
  /** How many rows the cursor has gone up. */
  private raised = 0;
  private readonly numbered = new Map<number, Row>();
  private saved = { row: this.row, cursor: 0 };

  /** With `keepsAll`, a carriage return may be a line end, so that even short lines must outlast it. */
  constructor(
    private readonly source: string,
    private readonly keepsAll: boolean,
  ) {
    this.builder = new TextBuilder(source);
  }

  print(from: number, to: number): void {
    if (from < to && this.cursor === 0) this.clearRow();
    for (let at = from; at < to; at++) {
      if (this.cursor >= MAX_CELLS) this.putAwayAll();
      this.row.cells[this.cursor++] = at;
    }
  }

  back(columns: number): void {
    for (let left = Math.min(columns, 10 * MAX_COLUMNS); left > 0 && this.cursor > 0;)
      left -= this.widthOf(this.row.cells[--this.cursor]);
  }

  forward(columns: number): void {
    const { cells } = this.row;
    for (let left = Math.min(columns, MAX_COLUMNS); left > 0;) {
      if (this.cursor === cells.length && this.cursor > MAX_COLUMNS) left = 1;
      left -= this.widthOf((cells[this.cursor++] ??= BLANK));
    }
  }

  toColumn(column: number): void {
    this.cursor = 0;
    this.forward(column);
  }

  up(count: number): void {
    const index = this.rows.lastIndexOf(this.row);
    this.raised += Math.min(index, count);
    this.moveTo(this.rows[Math.max(0, index - count)], this.cursor);
  }

  down(count: number): void {
    const steps = Math.min(count, this.raised);
    this.raised -= steps;
    const below = steps > 0 ? this.rows.at(this.rows.lastIndexOf(this.row) + steps) : undefined;
    this.moveTo(below ?? this.addRow(), this.cursor);
  }

  lineFeed(at: number): void {
    this.row.lineFeed ??= at;
    this.numbered.clear();
    this.cursor = 0;
    this.down(1);
  }

  /** A row's number holds until the screen may have scrolled. After that, a program goes on where a row ends. */
  jump(number: number, column: number): void {
    const ending = column > 0 ? this.rows.findLast(({ cells }) => cells.length === column) : undefined;
    const known = ending ?? this.numbered.get(number);
    const row = known && this.rows.includes(known) ? known : this.row.cells.length > 0 ? this.addRow() : this.row;
    this.numbered.set(number, row);
    this.raised = 0;
    this.moveTo(row, column);
  }

  save(): void {
    this.saved = { row: this.row, cursor: this.cursor };
  }

  restore(): void {
    if (this.rows.includes(this.saved.row)) this.moveTo(this.saved.row, this.saved.cursor);
  }

  erase(count: number): void {
    if (this.cursor === 0 && count === Infinity) this.clearRow();
    else if (count === Infinity || this.isNearEnd) this.row.cells.splice(this.cursor, count);
  }

  insert(count: number): void {
    if (this.isNearEnd) this.row.cells.splice(this.cursor, 0, ...blanks(count));
  }

  clearRow(): void {
    const { row } = this;
    if (row.cells.length === 0) return;
    this.dropNeedlessDraft(row);
    row.drafts.push(row.cells);
    row.cells = blanks(this.cursor);
    this.cursor = row.cells.length;
  }

  finish(): MappedText {
    this.putAwayAll();
    return this.builder.finish();
  }

  /** Shifting the rest of a long row again and again would take too long. */
  private get isNearEnd(): boolean {
    return this.row.cells.length - this.cursor < 10 * MAX_COLUMNS;
  }

  private moveTo(row: Row, cursor: number): void {
    this.row = row;
    this.cursor = Math.min(cursor, row.cells.length);
  }

  private addRow(): Row {
    if (this.rows.length >= 2 * MAX_ROWS) for (const row of this.rows.splice(0, MAX_ROWS)) this.putAway(row, true);
    return this.rows[this.rows.push({ cells: [], drafts: [] }) - 1];
  }

  private putAwayAll(): void {
    for (const [index, row] of this.rows.entries()) this.putAway(row, index < this.rows.length - 1);
    this.rows.length = 0;
    this.raised = 0;
    this.moveTo(this.addRow(), 0);
  }

  private putAway(row: Row, endsLine: boolean): void {
    this.dropNeedlessDraft(row);
    for (const draft of row.drafts) {
      this.copy(draft);
      this.builder.gap('\n');
    }
    this.copy(row.cells);
    if (endsLine && row.lineFeed !== undefined) this.builder.put('\n', row.lineFeed, row.lineFeed + 1);
    else if (endsLine) this.builder.gap('\n');
  }

  private copy(cells: Cells): void {
    for (let start = 0, end = 1; start < cells.length; start = end++) {
      if (cells[start] === BLANK) this.builder.gap(' ');
      else {
        while (cells[end] === cells[end - 1] + 1) end++;
        this.builder.copy(cells[start], cells[end - 1] + 1);
      }
    }
  }

  /** Prose that was shown and then wiped is still checked, unless the row's next form repeats it. */
  private dropNeedlessDraft({ drafts, cells }: Row): void {
    const draft = drafts.at(-1);
    if (!draft) return;
    const [old, next] = [draft, cells].map((each) => each.map((at) => this.source[at] ?? ' ').join(''));
    // A spinner may stand at either end.
    const words = /[\p{L}\p{N}](?:.*[\p{L}\p{N}])?/su.exec(old)?.[0];
    if (words === undefined || next.includes(words) || !(this.keepsAll || PROSE.test(old))) drafts.pop();
  }

  private widthOf(at: number): number {
    const character = this.source[at] ?? ' ';
    return character < '\u0300' ? 1 : NO_WIDTH.test(character) ? 0 : DOUBLE_WIDTH.test(character) ? 2 : 1;
  }
}

function blanks(count: number): Cells {
  return new Array<number>(Math.min(count, MAX_COLUMNS)).fill(BLANK);
}
