import { execFileSync, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { createServer as createTlsServer } from 'node:tls';
import { onTestFinished } from 'vitest';
import { folderWith } from './files';

export const hasOpenssl = spawnSync('openssl', ['version']).status === 0;

/** Not taken for this machine, so a proxy applies. Names under .localhost never leave it. */
export const FAR_HOST = 'model.localhost';

/** A fresh authority, and a certificate that it has signed for localhost and `FAR_HOST`. */
export function companyAuthority() {
  const cwd = folderWith();
  const request = (name, ...more) => {
    const fresh = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -keyout ${name}.key -out ${name}.pem`;
    execFileSync('openssl', [...fresh.split(' '), '-subj', `/CN=${name}`, ...more], { cwd, stdio: 'ignore' });
  };
  request('company');
  request(
    'server',
    '-CA',
    'company.pem',
    '-CAkey',
    'company.key',
    '-addext',
    `subjectAltName=DNS:localhost,DNS:${FAR_HOST}`,
  );
  const [key, cert] = ['server.key', 'server.pem'].map((name) => readFileSync(join(cwd, name)));
  return { file: join(cwd, 'company.pem'), key, cert };
}

async function listen(server) {
  const sockets = [];
  server.on('connection', (socket) => sockets.push(socket.on('error', () => {})));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void (server.close(), sockets.forEach((socket) => socket.destroy())));
  return server.address().port;
}

function splice(client, port) {
  const upstream = connect(port, '127.0.0.1').on('error', () => client.destroy());
  client.on('error', () => {}).on('close', () => upstream.destroy());
  client.pipe(upstream).pipe(client);
}

/** Puts TLS in front of a server on loopback, and gives its port. */
export function behindTls(url, { key, cert }) {
  return listen(createTlsServer({ key, cert }, (client) => splice(client, new URL(url).port)));
}

/** RFC 1928 and 1929, for names under .localhost alone. `asked` lists them. */
export async function startSocksProxy(login) {
  const asked = [];
  const serve = async (client) => {
    const next = async () => (await once(client, 'data'))[0];
    const methods = (await next()).subarray(2);
    if (login && !methods.includes(2)) return client.end(Buffer.of(5, 0xff));
    client.write(Buffer.of(5, login ? 2 : 0));
    if (login) {
      const given = await next();
      const isRight = `${given.subarray(2, 2 + given[1])}:${given.subarray(3 + given[1])}` === login;
      if (!isRight) return client.end(Buffer.of(1, 1));
      client.write(Buffer.of(1, 0));
    }
    const request = await next();
    const name = request.subarray(5, -2).toString();
    if (!name.endsWith('.localhost')) return client.end(Buffer.of(5, 2, 0, 1, 0, 0, 0, 0, 0, 0));
    asked.push(name);
    client.write(Buffer.of(5, 0, 0, 1, 0, 0, 0, 0, 0, 0));
    splice(client, request.readUInt16BE(request.length - 2));
  };
  const port = await listen(createServer((client) => void serve(client).catch(() => {})));
  return { port, asked };
}
