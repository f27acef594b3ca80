import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { getRequestListener } from '@hono/node-server';
import { FiligreeError } from '../core/errors';
import { createApp, OWN_PATHS, type Parts } from './app';
import type { Remarks, RequestLog } from './request-log';

export interface RunningServer {
  readonly url: string;
  /** Takes no new request, and gives those under way `graceMs` to finish. */
  close(graceMs: number): Promise<void>;
}

const MAX_CONNECTIONS = 1024;
const REQUEST_TIMEOUT_MS = 60_000;
/** Balancers keep an idle connection for a minute. One that is closed under them fails a request. */
const KEEP_ALIVE_MS = 65_000;

export async function listen(parts: Parts, port: number, log?: RequestLog): Promise<RunningServer> {
  const {
    gateway,
    door: { access },
  } = parts;
  const answer = getRequestListener(createApp(parts).fetch, { overrideGlobalObjects: false });
  const server = createServer(
    { requestTimeout: REQUEST_TIMEOUT_MS, keepAliveTimeout: KEEP_ALIVE_MS },
    (request, response) => {
      const [[path], remarks]: [string[], Remarks] = [(request.url ?? '').split('?', 1), {}];
      log?.follow(request, response, path, remarks);
      // A connection that was busy when the server closed would otherwise stay open for reuse.
      response.once('finish', () => server.listening || request.socket.end());
      // Node's own streams pass bytes on far faster than a framework's.
      if (gateway && !OWN_PATHS.includes(path)) void gateway.answer(request, response, path, remarks);
      else void answer(request, response);
    },
  );
  server.maxConnections = MAX_CONNECTIONS;
  try {
    await once(server.listen(port, access.host), 'listening');
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new FiligreeError(
      'bad-setting',
      `Cannot listen on ${access.host}, port ${port} (${code}). Choose another --port or --host.`,
    );
  }
  const host = access.host.includes(':') ? `[${access.host}]` : access.host;
  return {
    url: `http://${host}:${(server.address() as AddressInfo).port}`,
    async close(graceMs) {
      const deadline = setTimeout(() => server.closeAllConnections(), graceMs);
      await once(server.close(), 'close');
      clearTimeout(deadline);
      await gateway?.settings.upstream.close();
    },
  };
}
