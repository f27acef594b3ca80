/** One UTF-16 unit in JSON's `\uXXXX` form. */
export function escapeUnit(unit: string): string {
  return `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
}
