// Takes a saved stream apart into what its events add to replies, and all its other text.

import { readJsonString } from '../escapes';
import { type Addition, additionsOf } from './events';
import { type Fields, Quoted, visitObjects } from './objects';
import { mayHoldStream } from './signs';

export interface Snippet {
  readonly text: string;
  readonly from: number;
  readonly to: number;
}

export interface Step extends Omit<Addition, 'pieces'> {
  readonly pieces: readonly (Snippet & { readonly strand: string })[];
  /** What the log calls the request, for events that have no id of their own. */
  request?: string;
}

/** An event, or a string with events in it. */
export interface Found {
  readonly from: number;
  readonly to: number;
  readonly steps: readonly Step[];
  /** The other texts in it. */
  readonly others: readonly Snippet[];
}

/** These list the tokens again, or those that were not chosen. */
const TOKEN_LISTS = ['logprobs', 'top_logprobs', 'logprobsResult', 'top_tokens', 'completion_probabilities', 'details'];
/** Ids, times and the names of models. */
const LABEL = /^[\w.:+/@=<>|-]*$/;
const REQUEST_NAME = /^(?:req(?:uest)?|stream|trace|session|conversation)[_-]?id$/i;
const REQUEST_IN_PREFIX = /\b(?:req(?:uest)?|stream|trace)(?:[_-]?id)?[=:#-] ?(\w[\w-]*)/i;
/** The lines of server-sent events around their data. */
export const FRAME = /^(?:event|id|retry): ?[\w.-]*$|^: ?[\w-]*$|\bdata: ?(?:\[DONE\]|$)|^[\s[\],]+$/gm;
const MAX_DEPTH = 3;

export function findEvents(source: string, depth: number = 0): Found[] {
  const found: Found[] = [];
  let strings: Quoted[] = [];
  const snippetOf = ({ from, to }: Quoted): Snippet => {
    const written = source.slice(from, to);
    return { text: written.includes('\\') ? readJsonString(written).text : written, from, to };
  };

  visitObjects(source, {
    string(value) {
      const written = source.slice(value.from, value.to);
      const inner = depth < MAX_DEPTH && mayHoldStream(written) ? findInString(written, value, depth) : undefined;
      if (inner) found.push(inner);
      else if (!LABEL.test(written)) strings.push(value);
    },
    object(fields, from, to) {
      const first = found.findLastIndex((each) => each.from < from) + 1;
      if (first < found.length) return nameRequest(found.slice(first), requestIn(fields, source));
      const additions = additionsOf(fields, source);
      if (!additions) return;
      const used = new Set([...additions.flatMap(({ pieces }) => pieces.map(([, text]) => text)), ...tokensIn(fields)]);
      const own = strings.slice(strings.findLastIndex((each) => each.from < from) + 1);
      const steps = additions.map((addition) => ({
        ...addition,
        pieces: addition.pieces.map(([strand, text]) => ({ strand, ...snippetOf(text) })),
      }));
      const before = source.slice(Math.max(found.at(-1)?.to ?? 0, from - 200), from);
      found.push({ from, to, steps, others: own.filter((each) => !used.has(each)).map(snippetOf) });
      nameRequest(found.slice(-1), REQUEST_IN_PREFIX.exec(before.slice(before.lastIndexOf('\n') + 1))?.[1]);
      strings = [];
    },
  });
  return found;
}

/** A log may hold one event, or a whole response, as a string. */
function findInString(written: string, { from, to }: Quoted, depth: number): Found | undefined {
  const value = readJsonString(written);
  const events = findEvents(value.text, depth + 1);
  if (events.length === 0) return undefined;
  const moved = <T extends Snippet>(snippet: T): T => {
    const { start, end } = value.toSource({ start: snippet.from, end: snippet.to });
    return { ...snippet, from: from + start, to: from + end };
  };
  const between = (start: number, end: number): Snippet => ({
    text: value.text.slice(start, end).replace(FRAME, '').trim(),
    from: start,
    to: end,
  });
  const others = events.flatMap((event, at) => [
    ...event.others,
    between(event.to, events[at + 1]?.from ?? value.text.length),
  ]);
  return {
    from: from - 1,
    to: to + 1,
    steps: events.flatMap(({ steps }) => steps.map((step) => ({ ...step, pieces: step.pieces.map(moved) }))),
    others: [between(0, events[0].from), ...others].filter(({ text }) => text !== '').map(moved),
  };
}

function tokensIn(value: unknown, isInList: boolean = false): Quoted[] {
  if (value instanceof Quoted) return isInList ? [value] : [];
  if (Array.isArray(value)) return value.flatMap((item) => tokensIn(item, isInList));
  if (!(value instanceof Map)) return [];
  return [...(value as Fields)].flatMap(([name, field]) =>
    name === 'generated_text'
      ? []
      : tokensIn(field, isInList || (TOKEN_LISTS.includes(name) && !(field instanceof Quoted))),
  );
}

function requestIn(fields: Fields, source: string): string | undefined {
  const value = [...fields].find(([name]) => REQUEST_NAME.test(name))?.[1];
  return value instanceof Quoted ? source.slice(value.from, value.to) : typeof value === 'string' ? value : undefined;
}

function nameRequest(events: readonly Found[], request: string | undefined): void {
  if (request !== undefined) for (const { steps } of events) for (const step of steps) step.request ??= request;
}
