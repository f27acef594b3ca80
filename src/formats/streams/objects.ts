// Finds the JSON objects in a text, with the offsets of their strings. They may be cut off, or stand among other lines.

/** A string that is a value, without its quotes. */
export class Quoted {
  constructor(
    readonly from: number,
    readonly to: number,
  ) {}
}

/** Numbers, `true` and the like are kept as they are written, and `null` is absent. */
export type Value = Quoted | string | Value[] | Fields | undefined;
export type Fields = Map<string, Value>;

const OBJECT_START = /\{\s*["']/g;
/** Python prints its dictionaries with single quotes. */
const TOKEN = /[\s,:]*([[\]{}"']|-?\d[\d.eE+-]*|true|false|null|True|False|None)/y;
const STRING_ENDS: Readonly<Record<string, RegExp>> = { '"': /\\[^\r\n]|["\r\n]/g, "'": /\\[^\r\n]|['\r\n]/g };
const MAX_DEPTH = 64;

export interface Visitor {
  string(value: Quoted): void;
  /** An object comes after those inside it. */
  object(fields: Fields, from: number, to: number): void;
}

export function visitObjects(source: string, visitor: Visitor): void {
  let at = 0;
  let isBroken = false;

  function nextToken(): string | undefined {
    TOKEN.lastIndex = at;
    const token = isBroken ? undefined : TOKEN.exec(source)?.[1];
    if (token === undefined) isBroken = true;
    else at = TOKEN.lastIndex;
    return token;
  }

  function readString(quote: string): Quoted {
    const value = new Quoted(at, endOfString(source, at, quote));
    isBroken = source[value.to] !== quote;
    at = value.to + Number(!isBroken);
    return value;
  }

  function readValue(token: string | undefined, depth: number): Value {
    if (token === '"' || token === "'") {
      const value = readString(token);
      visitor.string(value);
      return value;
    }
    if (depth === MAX_DEPTH || token === '}' || token === ']') isBroken = true;
    else if (token === '{') return readObject(depth + 1);
    else if (token === '[') {
      const items: Value[] = [];
      for (let next; (next = nextToken()) && next !== ']';) items.push(readValue(next, depth + 1));
      return items;
    }
    return token === 'null' || token === 'None' ? undefined : token?.toLowerCase();
  }

  function readObject(depth: number): Fields {
    const [fields, from] = [new Map<string, Value>(), at - 1];
    for (let token; (token = nextToken()) && token !== '}';) {
      if (token !== '"' && token !== "'") {
        isBroken = true;
        at -= token.length;
      } else {
        const name = readString(token);
        fields.set(source.slice(name.from, name.to), readValue(nextToken(), depth));
      }
    }
    visitor.object(fields, from, at);
    return fields;
  }

  for (;;) {
    OBJECT_START.lastIndex = at;
    const start = OBJECT_START.exec(source);
    if (!start) return;
    [at, isBroken] = [start.index + 1, false];
    readObject(0);
  }
}

/** The offset of its closing quote, or else of its line's end. */
export function endOfString(source: string, start: number, quote: string = '"'): number {
  const end = STRING_ENDS[quote];
  end.lastIndex = start;
  for (let match; (match = end.exec(source));) if (match[0].length === 1) return match.index;
  return source.length;
}
