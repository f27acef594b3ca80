// What stays as it is inside the prose of any format. To take too much costs only a choice or two.
import type { Span } from '../../core/detection/report';
import { matchesOf } from '../spans';

/** Up to the end of the paragraph, or to one of these signs. */
const upTo = (signs: string): string => String.raw`(?:(?!\n[ \t]*\r?\n)[^${signs}])*`;
const SHORT = String.raw`(?:(?!\n[ \t]*\r?\n)[^]){0,1000}?`;

const PATTERNS: readonly RegExp[] = [
  // Quotations. One that goes on in the next paragraph has no closing mark in this one.
  new RegExp(`(?:(?<!\\d)"|[“„])${upTo('"“”')}["“”]?|\`\`${SHORT}''`, 'g'),
  new RegExp(
    `(?<!\\S)”${upTo('”')}”|«${upTo('»')}»?|(?<!\\S)»(?=\\S)${upTo('«»')}«|‹${upTo('›')}›?|[「『]${upTo('」』')}[」』]?`,
    'g',
  ),
  new RegExp(`(?<![\\p{L}\\p{N}\ufffc])['‘‚\`](?=\\S)${SHORT}(?<=\\S)['’‘](?![\\p{L}\\p{N}])`, 'gu'),
  new RegExp(`&(?:[lb]dquo|quot|laquo|#34|#8220);${SHORT}&(?:[lr]dquo|quot|raquo|#34|#8221);`, 'g'),
  // Citations, links of wikis, and the placeholders and tags of templates.
  /\[[^[\]]{0,500}\]|\{(?:[^{}]|\{[^{}]{0,500}\}){0,500}\}|<[%?][^]{0,500}?[%?]>|<[a-z/][^<>]{0,200}>/gi,
  /\b(?:[a-z][a-z+]{1,12}:\/\/|www\.|mailto:)[^\s<>]+/gi,
  // Addresses, paths, flags and names from programs.
  /(?<![\w@/\\.-])(?:[\w.~-]{0,80}(?:\w[@_./\\=:]\w|[a-z][A-Z]|\w\((?!e?s\))|\w::)[\w@./\\:=-]{0,200}(?<![.:])|--?[a-z][\w-]*|[@#/.$%:][a-z_]\w*)/g,
  /&#?\w+;|\\(?:[a-z]+|\S)/gi,
  // Invisible characters may carry a hidden message.
  /(?:(?![\t\r\n])[\p{Cc}\p{DI}])+/gu,
];

/** Quotations, addresses and the like. Whatever is not text must be blanked out, so that it opens no quotation. */
export function fixedSpans(text: string): Span[] {
  return PATTERNS.flatMap((pattern) => matchesOf(pattern, text));
}
