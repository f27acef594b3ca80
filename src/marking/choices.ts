// Interchangeable wordings, written as {the original|another|a third}.
import type { Span } from '../core/detection/report';
import { FiligreeError } from '../core/errors';
import { lineLocator } from '../core/text/lines';
import { isStatement, verbatimSpans } from './verbatim';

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
    partsOf(source, verbatimSpans(source), (at, fault) => {
      const place = `${name} has a choice on line ${lineLocator(source)(at).line} that ${fault}`;
      throw new FiligreeError(
        'bad-input',
        `${place}. Correct it, put code in a fence, or write \\{ for a plain brace.`,
      );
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
    if (brace.options.length > 1) {
      const options = brace.options.map((option) => option.join(''));
      const lead = source.slice(Math.max(0, brace.at - 40), brace.at);
      if (brace.options.flat().some(Array.isArray)) onFault(brace.at, 'holds another choice');
      else if (isStatement(options, lead)) onFault(brace.at, 'looks like code');
      else return add(options);
    }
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

/** Keeps each choice's first option, with no space that only sets it off from a brace or a bar, or would be double. */
function assemble(parts: readonly Part[]): Choices {
  const choices: Choice[] = [];
  const plain = [''];
  const optionLists: string[][] = [];
  for (const part of parts) {
    if (typeof part === 'string') plain[plain.length - 1] += part;
    else [optionLists[optionLists.length], plain[plain.length]] = [part, ''];
  }
  // Slicing a text that is still growing would copy it each time.
  const pieces: string[] = [];
  let [length, last] = [0, ''];
  const put = (piece: string): void => {
    pieces.push(piece);
    [length, last] = [length + piece.length, piece.at(-1) ?? last];
  };
  optionLists.forEach((options, at) => {
    const [before, after] = [plain[at], plain[at + 1]];
    const previous = before.at(-1) ?? last;
    const isBeforeGap =
      after.startsWith(' ') || (CLOSES.test(after) && (after !== '' || at === optionLists.length - 1));
    const isSpaced = /\s$/.test(options[0]) && /^\s/.test(options[1]);
    let original = options[0];
    if (isSpaced || previous === ' ' || OPENS.test(previous)) original = original.trimStart();
    if (isSpaced || isBeforeGap) original = original.trimEnd();

    const isSpare = original === '' && before.endsWith(' ') && isBeforeGap;
    put(isSpare ? before.slice(0, -1) : before);
    if (original === '' && !isSpare && after.startsWith(' ') && OPENS.test(last)) plain[at + 1] = after.slice(1);
    const others = [...new Set(options.slice(1).map((other) => other.trim()))].filter((other) => other !== original);
    if (others.length > 0) choices.push({ start: length, end: length + original.length, others });
    put(original);
  });
  return { text: pieces.join('') + plain[plain.length - 1], choices };
}

export interface Changed {
  readonly text: string;
  /** Where each change lies in it. */
  readonly places: readonly Span[];
}

/** `changes` are in order and apart. */
export function applyChanges(original: string, changes: readonly Change[]): Changed {
  const places: Span[] = [];
  let [text, reached] = ['', 0];
  for (const change of changes) {
    text += original.slice(reached, change.start);
    places.push({ start: text.length, end: text.length + change.text.length });
    [text, reached] = [text + change.text, change.end];
  }
  return { text: text + original.slice(reached), places };
}

/** A word, a run of white space, or one other character. Scripts with no spaces go by the character. */
export const TOKEN = /(?:(?![\p{sc=Han}\p{sc=Hira}\p{sc=Kana}\p{sc=Thai}])[\p{L}\p{N}\p{M}])+|\s+|[^]/gu;

/** The change without the words at its ends that stay as they are. */
export function coreOf({ start, end, text }: Change, original: string): Change {
  const [old, now]: string[][] = [original.slice(start, end), text].map((each) => each.match(TOKEN) ?? []);
  for (; old.length > 0 && old.at(-1) === now.at(-1); now.pop()) end -= old.pop()?.length ?? 0;
  let same = 0;
  for (; same < old.length && old[same] === now[same]; same++) start += old[same].length;
  return { start, end, text: now.slice(same).join('') };
}
