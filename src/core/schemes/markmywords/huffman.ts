// A Huffman code fills its tree, so the tokens in the order of their codes, with a depth for each, give every code.
// A packed code is base64 of 24-bit words: 4 bits count the 0s to add to the last branch point, and 20 hold the token.
import { FiligreeError } from '../../errors';

const TOKEN_BITS = 20;
/** A word that adds this many 0s holds no token, and the next word goes on from there. */
const LONGEST_STEP = 15;
/** Packed, these fit in a key file. */
const MAX_CODES = 240_000;
const MAX_TOTAL_BITS = 2 ** 26;

/** Turns a MarkMyWords Huffman file into the value of `huffman_coding`. */
export function parseHuffmanFile(text: string): string {
  const lines = text.trimEnd().split('\n', MAX_CODES + 2);
  if (lines.length > MAX_CODES + 1) throw badFile(`it has over ${MAX_CODES} codes`);
  if (!/^\d+(\.\d+)?\s*$/.test(lines.pop() ?? '')) throw badFile('its last line is not the average length');
  const codes = lines.map((line, token) => {
    const padding = line.indexOf(' -1');
    const bits = padding < 0 ? line.trimEnd() : line.slice(0, padding);
    if (bits === '' || /[^01 ]|\d\d/.test(bits)) throw badFile(`line ${token + 1} is not a list of bits`);
    return bits.replaceAll(' ', '');
  });
  const packed = pack(codes);
  if (packed === undefined || !unpackCodes(packed)) throw badFile('its codes do not make a Huffman tree');
  return packed;
}

function pack(codes: readonly string[]): string | undefined {
  const words: number[] = [];
  let branch: string | undefined = '';
  for (const token of [...codes.keys()].sort((a, b) => (codes[a] < codes[b] ? -1 : 1))) {
    if (branch === undefined || codes[token] !== branch.padEnd(codes[token].length, '0')) return undefined;
    let zeros = codes[token].length - branch.length;
    for (; zeros >= LONGEST_STEP; zeros -= LONGEST_STEP) words.push(LONGEST_STEP << TOKEN_BITS);
    words.push((zeros << TOKEN_BITS) | token);
    branch = branchAfter(codes[token]);
  }
  const bytes = Buffer.alloc(3 * words.length);
  words.forEach((word, at) => bytes.writeUIntBE(word, 3 * at, 3));
  return bytes.toString('base64');
}

/** Each token's code as a string of 0s and 1s, or nothing if `packed` is damaged. */
export function unpackCodes(packed: string): string[] | undefined {
  if (packed.length % 4 !== 0 || /[^A-Za-z0-9+/]/.test(packed)) return undefined;
  const bytes = Buffer.from(packed, 'base64');
  const codes = new Array<string>(bytes.length / 3).fill('');
  let branch: string | undefined = '';
  let [count, totalBits] = [0, 0];
  for (let at = 0; at < bytes.length; at += 3) {
    if (branch === undefined || totalBits > MAX_TOTAL_BITS) return undefined;
    const word = bytes.readUIntBE(at, 3);
    const [zeros, token] = [word >> TOKEN_BITS, word % 2 ** TOKEN_BITS];
    branch += '0'.repeat(zeros);
    if (zeros === LONGEST_STEP) continue;
    if (token >= codes.length) return undefined;
    codes[token] = branch;
    count++;
    totalBits += branch.length;
    branch = branchAfter(branch);
  }
  codes.length = count;
  return branch === undefined && !codes.includes('') ? codes : undefined;
}

/** Where the next code in order starts. The last code has none. */
function branchAfter(code: string): string | undefined {
  const lastZero = code.lastIndexOf('0');
  return lastZero < 0 ? undefined : `${code.slice(0, lastZero)}1`;
}

function badFile(reason: string): FiligreeError {
  return new FiligreeError(
    'bad-input',
    `The "huffman_coding" file cannot be read: ${reason}. Give the file that MarkMyWords made for this model.`,
  );
}
