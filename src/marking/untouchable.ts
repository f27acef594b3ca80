// The parts of a text that no other wording may change. To take too much costs only a choice or two.
import type { Span } from '../core/detection/report';

const FENCE = /^[ \t>]*(?:(?:[-*+]|\d+[.)])[ \t]+)?(`{3,}(?!.*`)|~{3,})(.*)/gm;
const INLINE_CODE = /(?<![`\\])(`{1,8})(?!`)(?:(?!\n[ \t]*\r?\n)[^]){1,2000}?(?<!`)\1(?!`)/g;
const INDENTED_BLOCK = /(?<=^|\n[ \t]{0,40}\r?\n)(?:(?: {4}|\t).*(?:\r?\n|$))+/g;
/** A paragraph in a list, or in a typed essay, is indented too. */
const ENDS_A_SENTENCE = /[\p{L}}"”)][.!?。](?:\s|$)/u;
const SIGN_OF_CODE = /=|[;{]\s*$|\w\(/m;

/** Markdown's fenced, indented and inline code, in order. */
export function codeSpans(text: string): Span[] {
  const blocks: Span[] = [];
  let opened: RegExpExecArray | undefined;
  for (const fence of text.matchAll(FENCE)) {
    if (!opened) opened = fence;
    else if (fence[1].startsWith(opened[1]) && fence[2].trim() === '') {
      blocks.push({ start: opened.index, end: fence.index + fence[0].length });
      opened = undefined;
    }
  }
  if (opened) blocks.push({ start: opened.index, end: text.length });
  const rest = blankedOut(text, blocks);
  const indented = matchesOf(INDENTED_BLOCK, rest).filter(({ start, end }) => {
    const block = rest.slice(start, end);
    return SIGN_OF_CODE.test(block) || !ENDS_A_SENTENCE.test(block);
  });
  return joined([...blocks, ...indented, ...matchesOf(INLINE_CODE, rest)]);
}

/** Anything up to the end of the paragraph. */
const INSIDE = String.raw`(?:(?!\n[ \t]*\r?\n)[^]){0,3000}?`;
const PARAGRAPH_END = String.raw`(?=\r?\n[ \t]*\r?\n|$)`;
const NUMBER_WORDS =
  'zero|two|three|four|five|six|seven|eight|nine|ten|eleven|twelve|(?:thir|four|fif|six|seven|eigh|nine)teen|' +
  '(?:twen|thir|for|fif|six|seven|eigh|nine)ty|dozen|hundred|thousand|[mb]illion|trillion';

const PATTERNS: readonly RegExp[] = [
  // Quotations. One that goes on in the next paragraph has no closing mark in this one.
  new RegExp(`(?<!\\d)"${INSIDE}(?:"|${PARAGRAPH_END})|[“„]${INSIDE}(?:[“”]|${PARAGRAPH_END})|”${INSIDE}”`, 'g'),
  new RegExp(`«${INSIDE}»|»${INSIDE}«|‹${INSIDE}›|「${INSIDE}」|『${INSIDE}』|\`\`${INSIDE}''`, 'g'),
  new RegExp(`(?<![\\p{L}\\p{N}])['‘‚](?=\\S)${INSIDE}(?<=\\S)['’‘](?![\\p{L}\\p{N}])`, 'gu'),
  /^[ \t]*>.*(?:\r?\n(?![ \t]*\r?$).+)*/gm,
  // Links, with their words, and whatever else stands in square brackets.
  /^[ \t]*\[[^\]\n]{1,200}\]:.*|!?\[[^[\]]{0,500}\](?:\([^)\n]{0,2000}\))?/gm,
  /\b(?:[a-z][a-z+]{1,12}:\/\/|www\.|mailto:)[^\s<>]+/gi,
  // Addresses, paths, flags and names from programs.
  /(?<![\w@/\\.-])(?:[\w.~-]{0,80}(?:\w[@_./\\]\w|[a-z][A-Z]|\w\(\))[\w@./\\-]{0,200}(?<!\.)|--?[a-z][\w-]*|[@#/]\w+)/g,
  // Markup: tags, entities, front matter, placeholders, mathematics and TeX's commands.
  /<(a|code|pre|kbd|samp|q|blockquote|script|style)\b[^]{0,20000}?<\/\1>|<!--[^]{0,20000}?-->|<[a-z/!?][^<>]{0,2000}>/gi,
  /&#?\w+;|^---\r?\n[^]{0,5000}?\n---|\{{1,3}[^{}]{0,500}\}{1,3}|\$\$[^$]{1,2000}\$\$|\$[^\s$](?:[^$\n]{0,200}[^\s$])?\$(?!\d)|\\[a-z]+/gi,
  // Numbers, with their signs.
  /[-+−$€£¥#]?\p{N}+(?:[.,:/]\p{N}+)*[%\p{sc=Latin}]*/gu,
  new RegExp(`\\b(?:${NUMBER_WORDS})\\b`, 'gi'),
  // Invisible characters may carry a hidden message, and a model has no reason to add one.
  /(?:(?![\t\r\n])[\p{Cc}\p{DI}])+/gu,
];

/** Code, links, numbers, quotations and markup, in order and apart. */
export function untouchableSpans(text: string): Span[] {
  const code = codeSpans(text);
  // A quotation mark in code opens no quotation.
  const rest = blankedOut(text, code);
  return joined([...code, ...PATTERNS.flatMap((pattern) => matchesOf(pattern, rest))]);
}

function matchesOf(pattern: RegExp, text: string): Span[] {
  return Array.from(text.matchAll(pattern), ({ index, 0: { length } }) => ({ start: index, end: index + length }));
}

function blankedOut(text: string, spans: readonly Span[]): string {
  const pieces = spans.map(({ start, end }, at) => text.slice(spans[at - 1]?.end, start) + '·'.repeat(end - start));
  return pieces.join('') + text.slice(spans.at(-1)?.end);
}

function joined(spans: readonly Span[]): Span[] {
  const apart: Span[] = [];
  for (const span of spans.toSorted((a, b) => a.start - b.start)) {
    const last = apart.at(-1);
    if (last && span.start < last.end) apart[apart.length - 1] = { ...last, end: Math.max(last.end, span.end) };
    else apart.push(span);
  }
  return apart;
}
