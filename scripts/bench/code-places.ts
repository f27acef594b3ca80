// Places in real programs where someone might press Enter and wait for a suggestion.
import { spawnSync } from 'node:child_process';
import { createRandom, pick } from '../../src/core/random/uniform';

export interface CodePlace {
  readonly language: 'python' | 'javascript';
  readonly before: string;
  readonly after: string;
}

const JUDGES = { python: ['python3', '-m', 'ast'], javascript: [process.execPath, '--check'] };
const STATEMENT = /^[ \t]+(?:(?:if|for|while|return|const|let|var|try)\b|[\w.]+(?: [-+]?= |\())/;

/** By the language's own implementation, which shares nothing with the parsers that choose where a suggestion ends. */
export function parses({ language, before, after }: CodePlace, inserted: string = ''): boolean {
  const [program, ...args] = JUDGES[language];
  const { status, error } = spawnSync(program, args, { input: before + inserted + after });
  if (error) throw error;
  return status === 0;
}

/**
 * An empty line before one of the statements after `from`, in a file that parses. In half of the places the rest of
 * that block is yet to be written.
 */
export function placeIn(language: CodePlace['language'], source: string, from: number = 0): CodePlace | undefined {
  const random = createRandom(source);
  const lines = source.split(/(?<=\n)/);
  const first = source.slice(0, from).split('\n').length - 1;
  const statements = [...lines.keys()].filter((at) => at >= first && STATEMENT.test(lines[at]));
  for (let tries = 0; tries < 5 && statements.length > 0; tries++) {
    const at = pick(statements, random);
    const indent = lines[at].slice(0, lines[at].search(/\S/));
    const blockEnd = lines.findIndex((line, index) => index > at && /\S/.test(line) && !line.startsWith(indent));
    const rest = random() < 0.5 ? at : blockEnd < 0 ? lines.length : blockEnd;
    const place = { language, before: lines.slice(0, at).join('') + indent, after: `\n${lines.slice(rest).join('')}` };
    if (parses(place)) return place;
  }
  return undefined;
}
