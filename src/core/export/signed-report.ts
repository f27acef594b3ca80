// Signed results inside the files that carry them: a JSON line, an exported report, or nothing but the JWS.
import { hash, type KeyObject } from 'node:crypto';
import { FiligreeError } from '../errors';
import { isJsonObject } from '../json';
import { type Claims, type Signer, type Statement, verifiedClaims } from './signed-result';

const JWS = /^[\w-]+\.[\w-]+\.[\w-]*$/;

/** A page ends with its signed results, which hold the hash of all that stands before them. */
const OPENING = '<details><summary>Signed results, which <code>filigree verify</code> checks</summary><pre>';
const CLOSING = '</pre></details></body></html>';

export async function signReport(page: string, statements: readonly Statement[], signer: Signer): Promise<string> {
  if (statements.length === 0)
    throw new FiligreeError('bad-input', 'There is no result to sign, since nothing was checked.');
  const body = page.slice(0, page.lastIndexOf('</body>'));
  const reportSha256 = hashOfReport(body);
  const signed = await Promise.all(statements.map((statement) => signer.sign({ ...statement, reportSha256 })));
  return `${body}${OPENING}${signed.join('\n')}${CLOSING}\n`;
}

/** Mail and git may change the ends of lines. */
function hashOfReport(body: string): string {
  return hash('sha256', body.replaceAll('\r\n', '\n'));
}

export type Verification = { readonly claims: Claims } | { readonly fault: string };

interface Carried {
  readonly jws: string;
  /** Whether what stands around it says the same. */
  readonly agrees: (claims: Claims) => boolean;
}

/** One for each result in `text`. */
export async function verifyResults(text: string, source: string, keys: readonly KeyObject[]): Promise<Verification[]> {
  const plain = text.replaceAll('\r\n', '\n').trim();
  const carried =
    inReport(plain) ?? inJson(plain) ?? plain.split(/\s*\n\s*/).flatMap((line) => inJson(line) ?? inLine(line));
  if (!carried.some(({ jws }) => JWS.test(jws)))
    throw new FiligreeError('bad-input', `${source} holds no signed result, or was changed after its last one.`);
  return Promise.all(
    carried.map(async ({ jws, agrees }): Promise<Verification> => {
      const claims = await verifiedClaims(jws, keys);
      if (!claims) return { fault: 'It was not signed with this key, or was changed since.' };
      return agrees(claims) ? { claims } : { fault: 'The text around the signed result was changed.' };
    }),
  );
}

function inReport(text: string): Carried[] | undefined {
  const at = text.lastIndexOf(OPENING);
  if (at < 0 || !text.endsWith(CLOSING)) return undefined;
  const [own, list] = [hashOfReport(text.slice(0, at)), text.slice(at + OPENING.length, -CLOSING.length)];
  return list.split('\n').map((jws) => ({ jws, agrees: ({ reportSha256 }) => reportSha256 === own }));
}

function inJson(text: string): Carried[] | undefined {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    return undefined;
  }
  if (!isJsonObject(value)) return undefined;
  const result = value;
  const names = [result.readers ?? []].flat().map((reader) => isJsonObject(reader) && reader.name);
  const agrees = (claims: Claims): boolean =>
    (!('readers' in result) || JSON.stringify(names) === JSON.stringify(claims.readers)) &&
    ['verdict', 'sha256', 'alpha', 'fingerprint', 'tag', 'technique'].every(
      (name) => !(name in result) || result[name] === claims[name],
    );
  return [{ jws: typeof result.signed === 'string' ? result.signed : '', agrees }];
}

function inLine(jws: string): Carried {
  return { jws, agrees: () => true };
}
