import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { getRequestListener } from '@hono/node-server';
import { FiligreeError } from '../core/errors';
import { isLoopback } from '../engines/remote/spec';
import { createApp } from './app';
import type { Access } from './guards';
import type { Service } from './service';

export interface RunningServer {
  readonly url: string;
  /** Takes no new request, and gives those under way `graceMs` to finish. */
  close(graceMs: number): Promise<void>;
}

const MAX_CONNECTIONS = 1024;
const REQUEST_TIMEOUT_MS = 60_000;

export function checkAccess({ host, token }: Access): void {
  if (token !== undefined || isLoopback(host)) return;
  throw new FiligreeError(
    'bad-setting',
    `Listening on ${host} needs a bearer token. Set FILIGREE_TOKEN, or give --token-file.`,
  );
}

export async function listen(service: Service, access: Access, port: number): Promise<RunningServer> {
  checkAccess(access);
  const answer = getRequestListener(createApp(service, access).fetch, { overrideGlobalObjects: false });
  const server = createServer({ requestTimeout: REQUEST_TIMEOUT_MS }, (request, response) => {
    // A connection that was busy when the server closed would otherwise stay open for reuse.
    response.once('finish', () => server.listening || request.socket.end());
    void answer(request, response);
  });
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
    },
  };
}
