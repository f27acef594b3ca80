// MarkMyWords writes its specs as Python literals. JSON's three words are read as well.

const TOKEN =
  /\s*(?:([[\]{}(),:])|('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")|([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)|([a-z]+)|(#.*|$))/iy;
const WORDS = new Map<string, boolean | null>([
  ['None', null],
  ['True', true],
  ['False', false],
  ['null', null],
  ['true', true],
  ['false', false],
]);
const CLOSERS: Readonly<Partial<Record<string, string>>> = { '[': ']', '(': ')', '{': '}' };
const ESCAPES: Readonly<Partial<Record<string, string>>> = { n: '\n', t: '\t', r: '\r', b: '\b', f: '\f' };
const MAX_DEPTH = 16;

/** Throws a SyntaxError that gives the column, and never quotes the line, which may hold a secret. */
export function parsePythonLiteral(line: string): unknown {
  let [at, tokenStart] = [0, 0];
  const fail = (): never => {
    throw new SyntaxError(`column ${line.length - line.slice(tokenStart).trimStart().length + 1}`);
  };
  const next = (): readonly (string | undefined)[] => {
    TOKEN.lastIndex = tokenStart = at;
    const [, ...parts] = TOKEN.exec(line) ?? fail();
    at = TOKEN.lastIndex;
    return parts;
  };
  const takes = (symbol: string): boolean => {
    if (next()[0] === symbol) return true;
    at = tokenStart;
    return false;
  };

  function value(depth: number): unknown {
    const [symbol = '', text, digits, word = ''] = next();
    if (text !== undefined) return unescape(text.slice(1, -1));
    if (digits !== undefined)
      return /^-?\d+$/.test(digits) && !Number.isSafeInteger(Number(digits)) ? BigInt(digits) : Number(digits);
    if (WORDS.has(word)) return WORDS.get(word);
    const closer = CLOSERS[symbol];
    if (closer === undefined || depth > MAX_DEPTH) return fail();
    const items: unknown[] = [];
    while (!takes(closer)) {
      const item = value(depth + 1);
      items.push(closer !== '}' ? item : [item, takes(':') ? value(depth + 1) : fail()]);
      if (takes(',')) continue;
      if (takes(closer)) break;
      fail();
    }
    return closer === '}' ? Object.fromEntries(items as [string, unknown][]) : items;
  }

  const result = value(0);
  return next()[4] === undefined ? fail() : result;
}

function unescape(text: string): string {
  return text.replace(/\\(u[0-9a-f]{4}|x[0-9a-f]{2}|.)/gi, (_, escape: string) =>
    escape.length > 1 ? String.fromCharCode(parseInt(escape.slice(1), 16)) : (ESCAPES[escape] ?? escape),
  );
}

export function toPythonLiteral(value: unknown): string {
  if (value === null || value === undefined) return 'None';
  if (typeof value === 'boolean') return value ? 'True' : 'False';
  if (typeof value === 'number' || typeof value === 'bigint') return String(value);
  if (typeof value === 'string') {
    const inside = JSON.stringify(value).slice(1, -1);
    return `'${inside.replace(/\\.|'/g, (part) => (part === "'" ? "\\'" : part === '\\"' ? '"' : part))}'`;
  }
  if (Array.isArray(value)) return `[${value.map(toPythonLiteral).join(', ')}]`;
  const fields = Object.entries(value).map(([name, field]) => `${toPythonLiteral(name)}: ${toPythonLiteral(field)}`);
  return `{${fields.join(', ')}}`;
}
