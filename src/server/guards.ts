import { createHash, timingSafeEqual } from 'node:crypto';
import { isIP } from 'node:net';
import type { MiddlewareHandler } from 'hono';
import { isLoopback } from '../engines/remote/spec';
import { Problem } from './problems';

export interface Access {
  /** The address that the server listens on. */
  readonly host: string;
  readonly token?: string;
  readonly allowedHosts: readonly string[];
  readonly allowedOrigins: readonly string[];
}

/** A web page can reach a loopback port, and can rebind its own name to one. These headers give it away. */
export function checkCaller({ host: listening, allowedHosts, allowedOrigins }: Access): MiddlewareHandler {
  const names = [listening, ...allowedHosts].map((name) => name.toLowerCase());
  return (context, next) => {
    const host = context.req.header('host')?.toLowerCase() ?? '';
    const name = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::\d+)?$/.exec(host)?.slice(1).join('') ?? '';
    const isOwn = isLoopback(name) || names.includes(name) || (!isLoopback(listening) && isIP(name) > 0);
    if (!isOwn)
      throw new Problem(403, 'foreign_host', 'This Host is not allowed. Start the server with --allow-host to add it.');
    const origin = context.req.header('origin');
    if (origin !== undefined && origin !== `http://${host}` && !allowedOrigins.includes(origin)) {
      throw new Problem(
        403,
        'foreign_origin',
        'This Origin is not allowed. Start the server with --allow-origin to add it.',
      );
    }
    return next();
  };
}

export function checkToken(token: string): MiddlewareHandler {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  return (context, next) => {
    const given = /^Bearer +(.+)$/i.exec(context.req.header('authorization') ?? '')?.[1] ?? '';
    if (timingSafeEqual(digest(given), digest(token))) return next();
    throw new Problem(401, 'invalid_api_key', 'Send the token as "Authorization: Bearer TOKEN".');
  };
}
