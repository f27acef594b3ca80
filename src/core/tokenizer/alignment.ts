const SPACE = 0x20;

/** A character, or several that normalise together, with the bytes that the tokenizer saw for it. */
interface Run {
  readonly start: number;
  readonly end: number;
  readonly bytes: Uint8Array;
}

/**
 * Where each token lies in `text`, as start and end in turn. Tokenizers give no offsets, so the tokens' bytes are
 * matched to the text's. Line ends were read as LF.
 */
export function alignTokens(text: string, tokens: readonly Uint8Array[]): number[] {
  const total = tokens.reduce((length, bytes) => length + bytes.length, 0);
  if (total === text.length && /^[\n -~]*$/.test(text)) return spread(text.length, tokens, total);
  for (const reading of READINGS) {
    const offsets = match(runsOf(text, reading), tokens);
    if (offsets) return offsets;
  }
  return spread(text.length, tokens, total);
}

interface Reading {
  readonly parts: RegExp;
  readonly change: (part: string) => string;
}

const CHARACTERS = /\r\n|[^]/gu;
/** Marks, Hangul vowels and finals, and half-width voicing signs compose with the character before them. */
const CLUSTERS = /\r\n|[^][\p{M}\u1160-\u11ff\uff9e\uff9f]*/gu;

/** What a tokenizer may do to text before it splits it. */
const READINGS: readonly Reading[] = [
  { parts: CHARACTERS, change: (part) => part },
  { parts: CHARACTERS, change: (part) => part.replace('▁', ' ') },
  { parts: CLUSTERS, change: (part) => part.normalize('NFC') },
  { parts: CLUSTERS, change: (part) => part.normalize('NFKC') },
];

function* runsOf(text: string, { parts, change }: Reading): Generator<Run, void> {
  for (const { 0: part, index } of text.matchAll(parts)) {
    yield { start: index, end: index + part.length, bytes: Buffer.from(part === '\r\n' ? '\n' : change(part)) };
  }
}

function match(runs: Generator<Run, void>, tokens: readonly Uint8Array[]): number[] | undefined {
  const offsets: number[] = [];
  let run = runs.next().value;
  let [used, reached] = [0, 0];
  for (const bytes of tokens) {
    const start = run?.start ?? reached;
    let end = start;
    for (const byte of bytes) {
      if (run && run.bytes[used] === byte) {
        reached = end = run.end;
        if (++used === run.bytes.length) [run, used] = [runs.next().value, 0];
      } else if (byte !== SPACE) {
        // SentencePiece adds a space of its own at the start. Any other difference is a mismatch.
        return undefined;
      }
    }
    offsets.push(start, end);
  }
  return run ? undefined : offsets;
}

/** Shares out the text by the tokens' lengths: exact for ASCII, and a fair guess after any other normalising. */
function spread(length: number, tokens: readonly Uint8Array[], total: number): number[] {
  const offsets: number[] = [];
  let used = 0;
  const reached = (): number => Math.round((used * length) / Math.max(1, total));
  for (const bytes of tokens) {
    offsets.push(reached());
    used += bytes.length;
    offsets.push(reached());
  }
  return offsets;
}
