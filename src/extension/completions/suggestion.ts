import type { CodePlace } from '../../core/generation/code-stops';
import type { Role } from '../models/roles';
import { finishCode } from '../writing/finish-code';

/** A place in a document, as much of it as is cheap to read at every key press. */
export interface Place {
  readonly uri: string;
  readonly offset: number;
  readonly documentLength: number;
  textBetween(start: number, end: number): string;
}

/** What was last suggested, and where. */
export interface Suggestion {
  readonly uri: string;
  readonly offset: number;
  readonly documentLength: number;
  /** The text just before it. */
  readonly lead: string;
  readonly text: string;
}

const LEAD = 200;

export function suggestionAt(place: Place, text: string): Suggestion {
  const { uri, offset, documentLength } = place;
  return { uri, offset, documentLength, lead: place.textBetween(Math.max(0, offset - LEAD), offset), text };
}

/** What is left of a suggestion, if all that has happened since is that its start was typed. */
export function restOf(suggestion: Suggestion, place: Place): string | undefined {
  const { uri, offset, documentLength, lead, text } = suggestion;
  const count = place.offset - offset;
  if (place.uri !== uri || count < 0 || count > 2 * text.length || place.documentLength !== documentLength + count)
    return undefined;
  if (place.textBetween(offset - lead.length, offset) !== lead) return undefined;
  const typed = place.textBetween(offset, place.offset).replaceAll('\r\n', '\n');
  return (text.startsWith(typed) && text.slice(typed.length)) || undefined;
}

/** Prose goes on to the end of its paragraph, and code to a blank line, unless more follows on the cursor's line. */
export function stopsFor(role: Role, restOfLine: string): string[] {
  return role === 'code' && restOfLine.trim() === '' ? ['\n\n'] : ['\n'];
}

/** Text that was cut short loses its last word, which may be half of one, and code goes back to where it can stop. */
export async function tidy(text: string, isWhole: boolean, role: Role, place: CodePlace): Promise<string> {
  // A line of spaces ends it as a blank one does.
  const [first, ...rest] = text.split(/\n[ \t]+\n/);
  const hasEnded = isWhole || rest.length > 0;
  const words = hasEnded ? first.trimEnd() : text.replace(/(?<=\S\s+)[\p{L}\p{N}_]+$/u, '');
  // The editor has often typed the closing bracket or quote already. In code, those are matched one by one.
  const closing = restOfLineIn(place).trim();
  const isDoubled = closing !== '' && words.endsWith(closing) && (role === 'prose' || /^[:;,]$/.test(closing));
  const kept = isDoubled ? words.slice(0, -closing.length) : words;
  return role === 'code' ? finishCode(kept, hasEnded, place) : kept.trimEnd();
}

export function restOfLineIn({ after }: Pick<CodePlace, 'after'>): string {
  return /^.*/.exec(after)?.[0] ?? '';
}
