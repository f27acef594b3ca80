// The SDK passes over a line that it cannot parse, and ends the session at one that is too long. A client would wait
// for ever, so such lines are answered here, and only the others go on.
import { Readable } from 'node:stream';

export const MAX_LINE_BYTES = 10 * 2 ** 20;
/** A request's id stands at one end of it. */
const END_BYTES = 4096;
const [PARSE_ERROR, INVALID_REQUEST] = [-32700, -32600];

export function soundLinesOf(
  input: Readable,
  validate: (message: unknown) => unknown,
  answer: (line: string) => void,
): Readable {
  const refuse = (code: number, message: string, id: unknown): void => {
    const known = typeof id === 'string' || typeof id === 'number' ? id : null;
    answer(`${JSON.stringify({ jsonrpc: '2.0', id: known, error: { code, message } })}\n`);
  };

  function isSound(line: string): boolean {
    let message: { readonly id?: unknown } | null | undefined;
    try {
      validate((message = JSON.parse(line) as typeof message));
      return true;
    } catch {
      if (message === undefined) refuse(PARSE_ERROR, 'The message is not valid JSON.', idIn(line));
      else refuse(INVALID_REQUEST, 'The message is not a JSON-RPC 2.0 request.', message?.id);
      return false;
    }
  }

  async function* lines(): AsyncGenerator<Buffer> {
    let [pieces, size]: [Buffer[], number] = [[], 0];
    for await (const chunk of input as AsyncIterable<Buffer>) {
      for (let from = 0, to; from < chunk.length; from = to) {
        to = chunk.indexOf('\n', from) + 1 || chunk.length;
        pieces.push(chunk.subarray(from, to));
        if ((size += to - from) > MAX_LINE_BYTES) pieces = endsOf(Buffer.concat(pieces));
        if (chunk[to - 1] !== 0x0a) continue;
        const line = Buffer.concat(pieces);
        if (size > MAX_LINE_BYTES)
          refuse(
            INVALID_REQUEST,
            'The message is over the limit of 10 MB. Send the text in parts.',
            idIn(line.toString()),
          );
        else if (/\S/.test(line.toString()) && isSound(line.toString())) yield line;
        [pieces, size] = [[], 0];
      }
    }
  }
  return Readable.from(lines());
}

function endsOf(bytes: Buffer): Buffer[] {
  return [bytes.subarray(0, END_BYTES), bytes.subarray(Math.max(END_BYTES, bytes.length - END_BYTES))];
}

/** Inside a string, the quotes around the name would be escaped. */
function idIn(line: string): unknown {
  const [, digits, name] = /[{,]\s*"id"\s*:\s*(?:(-?\d+)|"([^"\\]*)")/.exec(line) ?? [];
  return digits ? Number(digits) : name;
}
