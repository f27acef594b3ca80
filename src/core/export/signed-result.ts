// A result that anyone can check with a public key alone: a compact JWS (RFC 7515) under Ed25519 (RFC 8037).
import { createPrivateKey, createPublicKey, generateKeyPairSync, type JsonWebKey, type KeyObject } from 'node:crypto';
import { calculateJwkThumbprint, CompactSign, compactVerify, decodeProtectedHeader } from 'jose';
import * as z from 'zod';
import { FiligreeError } from '../errors';
import type { LocatedReport } from './located-report';

const TYPE = 'filigree-result+jwt';
const digest = z.string().regex(/^[0-9a-f]{64}$/);

/** The format is frozen. A later version may add claims, which this one passes on. */
const claims = z.looseObject({
  filigreeResult: z.literal(1),
  /** Of the file's bytes, or of the text as UTF-8. */
  sha256: digest,
  verdict: z.string(),
  technique: z.string(),
  version: z.string(),
  iat: z
    .int()
    .min(0)
    .max(2 ** 40),
  alpha: z.number(),
  /** Of the key that was found. */
  fingerprint: z.string().optional(),
  tag: z.string().optional(),
  /** Those whom a trace names. */
  readers: z.array(z.string()).optional(),
  /** Anyone can forge that key's mark. */
  publicKey: z.literal(true).optional(),
  /** A part of the content could not be read. */
  partial: z.literal(true).optional(),
  /** Of the exported report that holds this result. */
  reportSha256: digest.optional(),
});

export type Claims = z.infer<typeof claims>;
export type Statement = Pick<Claims, 'sha256' | 'verdict' | 'technique' | 'alpha'> & Partial<Claims>;

/** What a report says, without its figures. */
export function statementOf(report: LocatedReport): Statement {
  const { verdict, alpha, fingerprint, tag, keys, unread } = report;
  const sha256 = report.sha256 ?? report.textSha256;
  if (!sha256 || report.added || report.blobs || report.patch || report.record !== undefined)
    throw new FiligreeError(
      'bad-input',
      'Only the result on a whole file or text can be signed, not on a change or a record.',
    );
  const found = keys.filter((key) => key.fingerprint === fingerprint);
  const technique = [...new Set((found.length > 0 ? found : keys).map(({ scheme }) => `watermark:${scheme}`))].join(
    ' ',
  );
  const caveats = {
    ...(found.at(0)?.public && { publicKey: true as const }),
    ...(unread && { partial: true as const }),
  };
  return { sha256, verdict, technique, alpha, fingerprint, tag, ...caveats };
}

/** In PKCS #8, as OpenSSL writes it. */
export function createSigningKey(): string {
  return generateKeyPairSync('ed25519').privateKey.export({ type: 'pkcs8', format: 'pem' }) as string;
}

export class Signer {
  private readonly key: KeyObject;

  /** `source` names the key's file in errors, which never quote it. */
  constructor(
    pem: string,
    source: string,
    private readonly version: string,
  ) {
    this.key = requireEd25519(() => createPrivateKey(pem), `${source} is not a private Ed25519 key in PEM form.`);
  }

  get publicPem(): string {
    return createPublicKey(this.key).export({ type: 'spki', format: 'pem' }) as string;
  }

  async publicJwk(): Promise<JsonWebKey & { kid: string }> {
    const key = createPublicKey(this.key);
    return { ...key.export({ format: 'jwk' }), kid: await calculateJwkThumbprint(key), alg: 'EdDSA', use: 'sig' };
  }

  async sign(statement: Statement, date: Date = new Date()): Promise<string> {
    const payload = { filigreeResult: 1, ...statement, version: this.version, iat: Math.floor(date.getTime() / 1000) };
    return new CompactSign(Buffer.from(JSON.stringify(payload)))
      .setProtectedHeader({ alg: 'EdDSA', typ: TYPE, kid: (await this.publicJwk()).kid })
      .sign(this.key);
  }
}

/** Takes PEM, a JWK, or a set of JWKs. */
export function parsePublicKeys(text: string, source: string): KeyObject[] {
  const complaint = `${source} is not a public Ed25519 key, as PEM or JWK.`;
  if (!text.trimStart().startsWith('{')) return [requireEd25519(() => createPublicKey(text), complaint)];
  let jwks: JsonWebKey[] = [];
  try {
    const parsed = JSON.parse(text) as JsonWebKey & { keys?: JsonWebKey[] };
    jwks = (parsed.keys ?? [parsed]).filter(({ crv }) => crv === 'Ed25519');
  } catch {
    // The parser's message would quote what may be a private key.
  }
  if (jwks.length === 0) throw new FiligreeError('bad-key', complaint);
  return jwks.map((key) => requireEd25519(() => createPublicKey({ key, format: 'jwk' }), complaint));
}

function requireEd25519(read: () => KeyObject, complaint: string): KeyObject {
  try {
    const key = read();
    if (key.asymmetricKeyType === 'ed25519') return key;
  } catch {
    // OpenSSL's reasons would tell a user nothing.
  }
  throw new FiligreeError('bad-key', complaint);
}

/** Undefined unless one of the keys has signed it as a result. */
export async function verifiedClaims(jws: string, keys: readonly KeyObject[]): Promise<Claims | undefined> {
  for (const key of keys) {
    const verified = await compactVerify(jws, key, { algorithms: ['EdDSA'] }).catch(() => undefined);
    if (!verified || decodeProtectedHeader(jws).typ !== TYPE) continue;
    const { data } = claims.safeParse(JSON.parse(Buffer.from(verified.payload).toString()));
    if (data) return data;
    throw new FiligreeError('bad-input', 'This result was signed by a newer Filigree. Update Filigree to read it.');
  }
  return undefined;
}
