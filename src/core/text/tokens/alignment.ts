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
  return (
    match(runsOf(text), tokens) ??
    match(runsOf(text, 'NFC'), tokens) ??
    match(runsOf(text, 'NFKC'), tokens) ??
    spread(text.length, tokens, total)
  );
}

function* runsOf(text: string, form?: 'NFC' | 'NFKC'): Generator<Run, void> {
  // Marks, Hangul vowels and finals, and half-width voicing signs compose with the character before them.
  const parts = form ? /\r\n|[^][\p{M}\u1160-\u11ff\uff9e\uff9f]*/gu : /\r\n|[^]/gu;
  for (const { 0: part, index } of text.matchAll(parts)) {
    const seen = part === '\r\n' ? '\n' : form ? part.normalize(form) : part;
    yield { start: index, end: index + part.length, bytes: Buffer.from(seen) };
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
