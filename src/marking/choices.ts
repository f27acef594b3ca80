// Interchangeable wordings, written as {the original|another|a third}.
import type { Span } from '../core/detection/report';
import { FiligreeError } from '../core/errors';
import { lineLocator } from '../core/text/lines';
import { codeSpans } from './untouchable';

/** A part of a text, and what else it could say. */
export interface Choice extends Span {
  readonly others: readonly string[];
}

export interface Choices {
  readonly text: string;
  /** In order. Those from several replies may overlap. */
  readonly choices: readonly Choice[];
}

export interface Change extends Span {
  readonly text: string;
}

/** Plain text, or the options of one choice. */
type Part = string | string[];

interface OpenBrace {
  readonly at: number;
  /** Its options so far. */
  readonly options: Part[][];
}

const SIGNS = /\\[{}|]|[{}|]|\n[ \t]*\r?\n/g;

/** For a text that its caller wrote. A brace that was surely meant to open a choice, and does not, is an error. */
export function parseChoices(source: string, name: string): Choices {
  return assemble(
    partsOf(source, codeSpans(source), (at, fault) => {
      const place = `${name} has a choice on line ${lineLocator(source)(at).line} that ${fault}`;
      throw new FiligreeError('bad-input', `${place}. Correct it, or write \\{ for a plain brace.`);
    }),
  );
}

/** For a model's reply, which may be cut off or stand in a code fence. What is malformed stays plain text. */
export function parseReply(reply: string): Choices {
  return assemble(partsOf(reply, [], () => undefined));
}

function partsOf(source: string, code: readonly Span[], onFault: (at: number, fault: string) => void): Part[] {
  const parts: Part[] = [];
  const open: OpenBrace[] = [];
  const add = (part: Part): void => void (open.at(-1)?.options.at(-1) ?? parts).push(part);
  const addPlainly = ({ options }: OpenBrace): void =>
    options.forEach((option, at) => [at === 0 ? '{' : '|', ...option].forEach(add));
  const abandonOpen = (): void => {
    for (const brace of open.splice(0)) {
      if (brace.options.length > 1) onFault(brace.at, 'is not closed in its paragraph');
      addPlainly(brace);
    }
  };
  const close = (brace: OpenBrace): void => {
    const isNested = brace.options.flat().some(Array.isArray);
    if (brace.options.length > 1 && !isNested) return add(brace.options.map((option) => option.join('')));
    if (brace.options.length > 1) onFault(brace.at, 'holds another choice');
    addPlainly(brace);
    add('}');
  };

  let [reached, nextCode] = [0, 0];
  for (const { index, 0: sign } of source.matchAll(SIGNS)) {
    while (code[nextCode]?.end <= index) nextCode++;
    if (code[nextCode]?.start <= index) continue;
    add(source.slice(reached, index));
    reached = index + sign.length;
    const inner = open.at(-1);
    if (sign === '{' && open.length < MAX_DEPTH) open.push({ at: index, options: [[]] });
    else if (sign === '|' && inner) inner.options.push([]);
    else if (sign === '}' && inner) close(open.pop() ?? inner);
    else {
      if (sign.startsWith('\n')) abandonOpen();
      add(sign.replace('\\', ''));
    }
  }
  add(source.slice(reached));
  abandonOpen();
  return parts;
}

/** Each level copies what it holds. */
const MAX_DEPTH = 16;
/** What takes no space before it. */
const CLOSES = /^(?:[,.;:!?)\]…\r\n]|$)/;
const OPENS = /(?:^|[\n([])$/;

/** Keeps each choice's first option. An empty one leaves no double space, so its others bring their own. */
function assemble(parts: readonly Part[]): Choices {
  const choices: Choice[] = [];
  const plain = [''];
  const optionLists: string[][] = [];
  for (const part of parts) {
    if (typeof part === 'string') plain[plain.length - 1] += part;
    else [optionLists[optionLists.length], plain[plain.length]] = [part, ''];
  }
  let text = '';
  optionLists.forEach(([original, ...others], at) => {
    const [before, after] = [plain[at], plain[at + 1]];
    const isLast = at === optionLists.length - 1;
    const isBeforeGap = after.startsWith(' ') || (CLOSES.test(after) && (after !== '' || isLast));
    if (original === '' && before.endsWith(' ') && isBeforeGap) {
      text += before.slice(0, -1);
      others = others.map((other) => other && ` ${other}`);
    } else if (original === '' && after.startsWith(' ') && OPENS.test((text + before).slice(-1))) {
      text += before;
      plain[at + 1] = after.slice(1);
      others = others.map((other) => other && `${other} `);
    } else text += before;
    const distinct = [...new Set(others)].filter((other) => other !== original);
    if (distinct.length > 0) choices.push({ start: text.length, end: text.length + original.length, others: distinct });
    text += original;
  });
  return { text: text + plain[plain.length - 1], choices };
}

export interface Changed {
  readonly text: string;
  /** Where each change lies in it. */
  readonly places: readonly Span[];
}

/** `changes` are in order and apart. One that takes words out takes a space with them. */
export function applyChanges(original: string, changes: readonly Change[]): Changed {
  const places: Span[] = [];
  let [text, reached] = ['', 0];
  changes.forEach((change, at) => {
    text += original.slice(reached, change.start);
    reached = change.end;
    if (change.text === '' && changes[at + 1]?.start !== reached) {
      const [last, next] = [text.slice(-1), original.slice(reached, reached + 1)];
      if (next === ' ' && (last === ' ' || OPENS.test(last))) reached++;
      else if (last === ' ' && CLOSES.test(next)) text = text.slice(0, -1);
    }
    places.push({ start: text.length, end: text.length + change.text.length });
    text += change.text;
  });
  return { text: text + original.slice(reached), places };
}
