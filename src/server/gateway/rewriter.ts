// Puts the marked words into a reply's JSON. Every event stays, in its place and with all its other fields.
import { parse, stringify } from 'lossless-json';
import type { Span } from '../../core/detection/report';
import type { GrowingReply, ReplyOutcome } from '../../marking/growing-reply';
import { objectIn, type Reading, readingOf, type Slot, type Wire } from './wires';

export interface Rewritten {
  /** Settles when the event may go on: with its new JSON, or with nothing if it is unchanged. */
  readonly json: Promise<string | undefined>;
  readonly last?: Reading['last'];
}

interface Choice {
  readonly reply: GrowingReply;
  readonly parts: Map<string, Span>;
  length: number;
  outcome?: Promise<ReplyOutcome>;
}

/** Where several choices fare differently, the reply is called by the first of these. */
const WORST_FIRST: readonly ReplyOutcome['kind'][] = ['failed', 'too-short', 'marked', 'no-prose'];

export class Rewriter {
  private readonly choices = new Map<number, Choice>();

  constructor(
    private readonly wire: Wire,
    private readonly startReply: () => GrowingReply,
  ) {}

  /** Takes the data of one event, or a whole reply. */
  take(data: string, isWhole: boolean): Rewritten {
    if (data === '[DONE]') return { json: Promise.resolve(undefined), last: 'done' };
    const [value] = objectIn(data);
    const reading = readingOf(this.wire, value, isWhole);
    const { pieces, echoes, offsets, pauses, ends, last } = reading;
    const edits = pieces.map((slot) => this.append(slot, isWhole));
    for (const index of pauses) this.choices.get(index)?.reply.pause();
    for (const index of ends) void this.end(this.choices.get(index));
    edits.push(...offsets.map((slot) => this.move(slot)), ...echoes.map((slot) => this.echo(slot)));
    const json = Promise.all(edits).then((changed) =>
      changed.includes(true) ? (this.written(data, reading, isWhole) ?? JSON.stringify(value)) : undefined,
    );
    // JSON that is nested too deeply to be written again goes on as it came.
    return { json: json.catch(() => undefined), last };
  }

  async outcome(): Promise<ReplyOutcome> {
    const outcomes = await Promise.all([...this.choices.values()].flatMap((choice) => this.end(choice) ?? []));
    const [worst] = outcomes.sort((a, b) => WORST_FIRST.indexOf(a.kind) - WORST_FIRST.indexOf(b.kind));
    return worst ?? { kind: 'no-prose' };
  }

  /** Why a choice will go unmarked, as far as is known by now. */
  get trouble(): string | undefined {
    return [...this.choices.values()].find(({ reply }) => reply.trouble)?.reply.trouble;
  }

  /** Each choice's text, as far as it has come. */
  get texts(): string[] {
    return [...this.choices.values()].map(({ reply, length }) => reply.marked({ start: 0, end: length }));
  }

  abandon(): void {
    for (const { reply } of this.choices.values()) reply.abandon();
  }

  /** Few events change, so only those are read a second time, by the slow parser that keeps every digit. */
  private written(data: string, from: Reading, isWhole: boolean): string | undefined {
    const exact = parseKeepingNumbers(data);
    if (exact === undefined) return undefined;
    const to = readingOf(this.wire, exact, isWhole);
    for (const kind of ['pieces', 'echoes', 'offsets'] as const)
      for (const { holder, field } of to[kind]) holder[field] = from[kind].shift()?.holder[field];
    return stringify(exact);
  }

  private end(choice: Choice | undefined): Promise<ReplyOutcome> | undefined {
    return choice && (choice.outcome ??= choice.reply.end());
  }

  private async append({ choice: index, part, holder, field }: Slot, isWhole: boolean): Promise<boolean> {
    const choice = this.choices.get(index) ?? { reply: this.startReply(), parts: new Map<string, Span>(), length: 0 };
    this.choices.set(index, choice);
    const { reply, parts } = choice;
    if (choice.outcome) return false;
    const span = reply.append(holder[field] as string, !parts.has(part), isWhole);
    parts.set(part, { start: parts.get(part)?.start ?? span.start, end: (choice.length = span.end) });
    await reply.settled(span.end);
    return replace(holder, field, reply.marked(span));
  }

  private async echo({ choice: index, part, holder, field }: Slot): Promise<boolean> {
    const choice = this.choices.get(index);
    if (!choice) return false;
    const { reply, parts } = choice;
    const all = [...parts.values()];
    // Not every server names a part alike each time, so the text itself must agree.
    const spans = [[parts.get(part)].filter((span) => span !== undefined), ...all.map((span) => [span]), all].find(
      (some) => some.map((span) => reply.original(span)).join('') === holder[field],
    );
    if (!spans) return false;
    await reply.settled(choice.length);
    return replace(holder, field, spans.map((span) => reply.marked(span)).join(''));
  }

  /** Offsets count code points. */
  private async move({ choice: index, part, holder, field }: Slot): Promise<boolean> {
    const choice = this.choices.get(index);
    const [span, offset] = [choice?.parts.get(part), holder[field]];
    if (!choice || !span || typeof offset !== 'number') return false;
    const { reply } = choice;
    const letters = [...reply.original(span)];
    const lead = { start: span.start, end: span.start + letters.slice(0, offset).join('').length };
    await reply.settled(span.end);
    const moved = [...reply.marked(lead)].length + Math.max(0, offset - letters.length);
    return moved !== offset && replace(holder, field, moved);
  }
}

function replace(holder: Slot['holder'], field: string, value: string | number): boolean {
  const isChanged = holder[field] !== value;
  holder[field] = value;
  return isChanged;
}

/** Undefined for what could not be written back whole. */
export function parseKeepingNumbers(text: string): unknown {
  try {
    // The parser would drop a field of this name.
    return /(?<!\\)"__proto__"\s*:/.test(text) ? undefined : parse(text);
  } catch {
    return undefined;
  }
}
