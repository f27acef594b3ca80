/** One UTF-16 code unit in JSON's `\uXXXX` form. */
export function escapeCodeUnit(codeUnit: string): string {
  return `\\u${codeUnit.charCodeAt(0).toString(16).padStart(4, '0')}`;
}

/** Shows control and direction characters as escapes, so that a text cannot command a terminal or disguise itself. */
export function inert(text: string): string {
  return text.replace(/\r\n?/g, '\n').replace(/[^\P{Cc}\t\n]|\p{Bidi_Control}/gu, escapeCodeUnit);
}

export function inertLine(text: string): string {
  return inert(text).replaceAll('\n', '\\n');
}
