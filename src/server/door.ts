// Who may call, and as whom.
import { isUtf8 } from 'node:buffer';
import { hash } from 'node:crypto';
import { isIP } from 'node:net';
import * as z from 'zod';
import { FiligreeError } from '../core/errors';
import { normalTag } from '../core/keys/tags';
import { isLoopback } from '../engines/remote/spec';
import { Problem } from './problems';

export interface Access {
  /** The address that the server listens on. */
  readonly host: string;
  /** With none, no token is needed. */
  readonly clients: readonly Client[];
  readonly allowedHosts: readonly string[];
  readonly allowedOrigins: readonly string[];
  /** No caller may switch the mark off. */
  readonly alwaysMark?: boolean;
  /** Anyone may call, by any name. */
  readonly isPublic?: boolean;
}

export const TOKEN = /^[!-~]+$/;

const client = z.strictObject({
  token: z.string().regex(TOKEN),
  tag: z.string().optional(),
  alwaysMark: z.boolean().optional(),
});
export type Client = z.infer<typeof client>;

export interface Caller {
  readonly tag?: string;
  /** Its token fixes the tag, so it may learn of no other. */
  readonly isTagFixed: boolean;
  readonly alwaysMark: boolean;
  /** The headers that held its token, which must go no further. */
  readonly tokenHeaders: readonly string[];
}

export type HeaderReader = (name: string) => string | undefined;

/** Where the SDKs of OpenAI, Anthropic and Azure put an API key. */
export const KEY_HEADERS = ['authorization', 'x-api-key', 'api-key'];

/** Errors never quote the file, which holds secrets. */
export function parseClients(text: string, source: string): Client[] {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    throw new FiligreeError('bad-setting', `${source} is not valid JSON.`);
  }
  const { data, error } = z.array(client).min(1).safeParse(value);
  if (!data) {
    const [at] = error.issues[0].path;
    throw new FiligreeError(
      'bad-setting',
      `${typeof at === 'number' ? `Entry ${at + 1} of ${source} must be` : `${source} must be a list of entries`} such as {"token": "…", "tag": "acme", "alwaysMark": true}, with no space in the token.`,
    );
  }
  return data.map((each, at) => ({
    ...each,
    ...(each.tag !== undefined && { tag: normalTag(each.tag, `The tag of entry ${at + 1} in ${source}`) }),
  }));
}

export class Door {
  /** By the token's hash, so that the time of a look-up tells nothing of a token. */
  private readonly clients: ReadonlyMap<string, Client>;
  private readonly names: readonly string[];

  constructor(readonly access: Access) {
    const { host, clients, allowedHosts, isPublic } = access;
    if (clients.length === 0 && !isLoopback(host) && !isPublic)
      throw new FiligreeError(
        'bad-setting',
        `Listening on ${host} needs a bearer token. Set FILIGREE_TOKEN, or give --token-file or --clients.`,
      );
    this.clients = new Map(clients.map((each) => [hash('sha256', each.token), each]));
    if (this.clients.size < clients.length)
      throw new FiligreeError('bad-setting', 'Two clients have the same token. Give each its own.');
    this.names = [host, ...allowedHosts].map((name) => name.toLowerCase());
  }

  /** A web page can reach a loopback port, and can rebind its own name to one. These headers give it away. */
  requireOwnOrigin(header: HeaderReader): void {
    const { host: listening, allowedOrigins, isPublic } = this.access;
    const host = header('host')?.toLowerCase() ?? '';
    const name = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::\d+)?$/.exec(host)?.slice(1).join('') ?? '';
    const isOffLoopback = !isLoopback(listening) && (isPublic === true || isIP(name) > 0);
    if (!isLoopback(name) && !this.names.includes(name) && !isOffLoopback)
      throw new Problem(403, 'foreign_host', 'This Host is not allowed. Start the server with --allow-host to add it.');
    const origin = header('origin');
    // A proxy in front may add TLS.
    if (origin === undefined || [`http://${host}`, `https://${host}`, ...allowedOrigins].includes(origin)) return;
    throw new Problem(
      403,
      'foreign_origin',
      'This Origin is not allowed. Start the server with --allow-origin to add it.',
    );
  }

  admit(header: HeaderReader): Caller {
    const headers = this.clients.size === 0 ? [] : ['x-filigree-token', ...KEY_HEADERS];
    const tokenHeaders = headers.filter((name) => this.clientIn(name, header));
    if (headers.length > 0 && tokenHeaders.length === 0)
      throw new Problem(401, 'invalid_api_key', 'Send the token as "Authorization: Bearer TOKEN".');
    const { tag, alwaysMark } = (tokenHeaders.length > 0 && this.clientIn(tokenHeaders[0], header)) || {};
    const caller = { tag, isTagFixed: tag !== undefined, tokenHeaders };
    return withTag({ ...caller, alwaysMark: alwaysMark ?? this.access.alwaysMark ?? false }, tagIn(header));
  }

  private clientIn(name: string, header: HeaderReader): Client | undefined {
    const value = header(name);
    const token = name === 'authorization' ? /^Bearer +(.+)$/i.exec(value ?? '')?.[1] : value;
    return token === undefined ? undefined : this.clients.get(hash('sha256', token));
  }
}

/** Node reads a header as Latin-1, and most clients send UTF-8. */
function tagIn(header: HeaderReader): string | undefined {
  const value = header('x-filigree-tag');
  if (value === undefined) return undefined;
  const bytes = Buffer.from(value, 'latin1');
  return isUtf8(bytes) ? bytes.toString() : value;
}

export function withTag(caller: Caller, asked: string | undefined): Caller {
  if (asked === undefined) return caller;
  const tag = normalTag(asked, 'The tag');
  if (caller.isTagFixed && tag !== caller.tag) throw new Problem(403, 'fixed_tag', 'This token is for another tag.');
  return { ...caller, tag };
}

export function requireMayOptOut({ alwaysMark }: Caller): void {
  if (alwaysMark) throw new Problem(403, 'always_marked', 'This caller may not switch the mark off.');
}
