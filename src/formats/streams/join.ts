// Joins the pieces of each reply in a saved stream.
import { type MappedText, replaceMapped, TextBuilder } from '../../core/text/mapped-text';
import { findEvents, type Found, FRAME, type Snippet, type Step } from './find';

/** One text of a reply: its answer, its reasoning, or the arguments of one call. */
interface Strand {
  text: string;
  readonly pieces: Snippet[];
}

/** A text with its place: its own offsets count from `offset`. */
interface Placed {
  readonly read: MappedText;
  readonly offset: number;
  readonly from: number;
  readonly to: number;
  readonly isReply?: true;
}

export interface Readers {
  /** For a reply, or another string in an event. */
  readonly value: (text: MappedText) => MappedText;
  /** For the source between two events. */
  readonly rest: (source: string) => MappedText;
}

/** No piece repeats so much of its reply by chance. */
const LONG_REPEAT = 20;
/** Less than this holds no passage, so it needs no place of its own. */
const SHORT_TEXT = 100;

/** Nothing, unless some reply came in pieces. All other text is kept, but for labels and repeats. */
export function joinStreams(source: string, readers: Readers): MappedText | undefined {
  const events = findEvents(source);
  const strands = strandsOf(events, source);
  if (!strands.some(({ pieces }) => pieces.length > 1)) return undefined;

  const place = (pieces: readonly Snippet[]): Placed => {
    const builder = new TextBuilder('');
    for (const { text, from, to } of pieces) builder.put(text, from, to);
    return { read: readers.value(builder.finish()), offset: 0, from: pieces[0].from, to: pieces[pieces.length - 1].to };
  };
  const seen = new Set(strands.map(({ text }) => text.trim()));
  const isNew = (text: string): boolean => seen.size < seen.add(text).size;
  const texts: Placed[] = strands.map(({ pieces }) => ({ ...place(pieces), isReply: true }));
  for (const { others } of events) for (const other of others) if (isNew(other.text.trim())) texts.push(place([other]));

  for (let at = 0; at <= events.length; at++) {
    const [from, to] = [events[at - 1]?.to ?? 0, events[at]?.from ?? source.length];
    const between = source.slice(from, to);
    if (!/\p{L}/u.test(between.replace(FRAME, ''))) continue;
    const rest = readers.rest(between);
    // A log's prefixes differ only in their numbers.
    const read = rest.readOn(
      replaceMapped(rest.text, /.+/g, ([line]) => {
        const words = line.replace(FRAME, '').trim();
        const isInside = at > 0 && at < events.length;
        return words === '' || (!isNew(words.replace(/[\da-f-]{0,40}\d[\da-f-]*/g, '0')) && isInside) ? '' : undefined;
      }),
    );
    if (read.text.trim() !== '') texts.push({ read, offset: from, from, to });
  }
  return inOrder(texts.sort((a, b) => a.from - b.from));
}

function strandsOf(events: readonly Found[], source: string): Strand[] {
  const uses = new Map<string | undefined, number>();
  for (const { steps } of events) for (const { id } of steps) uses.set(id, (uses.get(id) ?? 0) + 1);
  // Some servers give each event an id of its own.
  const replyOf = ({ request, id, choice }: Step): string => [request, uses.get(id) === 1 ? '' : id, choice].join('\n');

  const strands: Strand[] = [];
  const open = new Map<string, Map<string, Strand>>();
  for (const [at, { steps, to }] of events.entries()) {
    const isDone = source.slice(to, events[at + 1]?.from ?? to).includes('[DONE]');
    for (const step of steps) {
      const key = replyOf(step);
      const reply = open.get(key) ?? new Map<string, Strand>();
      for (const piece of step.pieces.filter(({ text }) => text !== '')) {
        const strand = reply.get(piece.strand) ?? strands[strands.push({ text: '', pieces: [] }) - 1];
        reply.set(piece.strand, strand);
        extend(strand, piece, step.isCumulative);
      }
      if (step.ends || (isDone && step === steps.at(-1))) open.delete(key);
      else open.set(key, reply);
    }
  }
  return strands;
}

function extend(strand: Strand, { text, from, to }: Snippet, isCumulative?: boolean): void {
  const { length } = strand.text;
  const repeats = length <= text.length && (isCumulative || length >= LONG_REPEAT) && text.startsWith(strand.text);
  const added = repeats ? text.slice(length) : text;
  if (added === '') return;
  strand.text += added;
  strand.pieces.push({ text: added, from: repeats ? to - added.length : from, to });
}

/** Texts that overlap in the source are put one after the other. */
function inOrder(texts: readonly Placed[]): MappedText {
  const builder = new TextBuilder('');
  for (let first = 0, next = 0; first < texts.length; first = next) {
    let end = texts[next++].to;
    for (; next < texts.length && texts[next].from < end; next++) end = Math.max(end, texts[next].to);
    // Some servers send the reasoning under two names.
    const group = [...new Map(texts.slice(first, next).map((each) => [each.read.text, each])).values()];
    addOverlapping(builder, group, texts[first].from, end);
  }
  return builder.finish();
}

/** A map keeps the order, so each of several long texts stands for a share of the lines that they all came from. */
function addOverlapping(builder: TextBuilder, group: Placed[], from: number, to: number): void {
  const lengthOf = ({ read }: Placed): number => read.text.length;
  const longest = group.reduce((a, b) => (lengthOf(b) > lengthOf(a) ? b : a));
  const total = group.reduce((sum, each) => sum + lengthOf(each), 0);
  const isAlone = longest.isReply && total - lengthOf(longest) < SHORT_TEXT;
  if (group.length === 1 || isAlone) {
    for (const { read, offset } of [longest, ...group.filter((each) => each !== longest)]) {
      builder.gap('\n\n');
      builder.include(read, offset);
    }
    return;
  }
  let done = 0;
  const reached = (): number => from + Math.floor(((to - from) * done) / total);
  for (const { read } of group) {
    const start = reached();
    done += read.text.length;
    builder.gap('\n\n');
    builder.put(read.text, start, reached());
  }
}
