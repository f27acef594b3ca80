// The server's parts in this process, with no child.
import { onTestFinished } from 'vitest';
import { startUpstream } from '../../scripts/servers/chat-upstream';
import { pickWordings } from '../../src/marking/pick';
import { findProse } from '../../src/marking/prose/find-prose';
import { Checker } from '../../src/scan/checker';
import { Door } from '../../src/server/door';
import { Gateway } from '../../src/server/gateway/gateway';
import { Upstream } from '../../src/server/gateway/upstream';
import { Keyring } from '../../src/server/keyring';
import { listen } from '../../src/server/listen';
import { keyFor } from './texts';

export const GATEWAY_KEY = keyFor('gateway');

export function partsFor(keys, { access, limits, tags, detector } = {}) {
  const door = new Door({ host: '127.0.0.1', clients: [], allowedHosts: [], allowedOrigins: [], ...access });
  return {
    door,
    keyring: new Keyring(
      keys,
      tags,
      door.access.clients.flatMap(({ tag }) => tag ?? []),
    ),
    limits: { maxRunning: 4, maxWaiting: 32, maxBodyBytes: 2 ** 20, ...limits },
    detector: { detect: ({ text, name, ...settings }) => new Checker(settings).reportOnInput(text, name), ...detector },
  };
}

export async function served(parts) {
  const server = await listen(parts, 0);
  onTestFinished(() => server.close(0));
  const { url } = server;
  const post = (path, body, headers, more) =>
    fetch(url + path, {
      method: 'POST',
      body: typeof body === 'string' ? body : JSON.stringify(body),
      headers,
      ...more,
    });
  return { url, post, metrics: async () => (await fetch(`${url}/metrics`)).text() };
}

/** `asked` lists what reached the upstream. */
export async function gatewayTo(answer, { apiKey, upstream, base = '/v1', settings, ...options } = {}) {
  const asked = [];
  const behind = await startUpstream((each) => (asked.push(each), answer?.(each)));
  onTestFinished(behind.stop);
  const parts = partsFor([GATEWAY_KEY], options);
  const gateway = new Gateway({
    ...parts,
    ...parts.limits,
    upstream: new Upstream((upstream ?? behind.url) + base, apiKey),
    wordingsTimeoutMs: 200_000,
    target: 1e-8,
    isStrict: false,
    findProse,
    pick: pickWordings,
    ...settings,
  });
  return { ...(await served({ ...parts, gateway })), asked, behind };
}
