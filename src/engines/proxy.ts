import { readFile } from 'node:fs/promises';
import { unescape } from 'node:querystring';
import type { Dispatcher } from 'undici';
import { FiligreeError } from '../core/errors';
import { isUnknownAuthority, lastingTrouble } from './network-errors';

/** Empty where there is none. An address may hold a password. */
export interface ProxySettings {
  readonly httpProxy: string;
  readonly httpsProxy: string;
  readonly noProxy: string;
  /** False if only Node's own list of certificate authorities is to be trusted. */
  readonly systemCertificates?: boolean;
}

export function proxyFrom(env: NodeJS.ProcessEnv): ProxySettings {
  const read = (name: string): string => (env[name.toLowerCase()] || env[name] || '').trim();
  return { httpProxy: read('HTTP_PROXY'), httpsProxy: read('HTTPS_PROXY'), noProxy: read('NO_PROXY') };
}

/** How long Node's own fetch waits for an answer, or for its next piece. */
const USUAL_SILENCE_MS = 300_000;

const dispatchers = new Map<string, Dispatcher>();
const signedBySystemAuthority = new Set<string>();

/**
 * Node's own fetch knows nothing of proxies, or of a company's certificate authority in the system's store.
 * Trouble that no second try can mend is thrown as a `FiligreeError`.
 */
export async function fetchThrough(
  proxy: ProxySettings | undefined,
  url: string,
  init: RequestInit,
  silenceMs: number = 0,
): Promise<Response> {
  const { origin, host } = new URL(url);
  const mayTrustSystem = proxy?.systemCertificates !== false;
  const send = (trustsSystem: boolean): Promise<Response> =>
    fetchOnce(url, init, { ...proxyFor(url, proxy), trustsSystem, isPatient: silenceMs > USUAL_SILENCE_MS });
  try {
    if (mayTrustSystem && signedBySystemAuthority.has(origin)) return await send(true);
    // The store is slow to load and seldom needed. A failed handshake has sent nothing, so it is safe to try again.
    return await send(false).catch((error: unknown) => {
      if (!mayTrustSystem || !isUnknownAuthority(error)) throw error;
      signedBySystemAuthority.add(origin);
      return send(true);
    });
  } catch (error) {
    const trouble = lastingTrouble(error);
    throw trouble ? new FiligreeError('bad-setting', `Cannot reach ${host}: ${trouble}`) : error;
  }
}

/** For a server that sends many requests to one origin, and whose own clients decide how long to wait. */
export async function lastingDispatcher(origin: string, proxy: ProxySettings | undefined): Promise<Dispatcher> {
  const route = { ...proxyFor(origin, proxy), trustsSystem: origin.startsWith('https:'), isPatient: true };
  if (route.proxy !== '') return createDispatcher(route);
  const connect = route.trustsSystem ? { ca: await allAuthorities() } : undefined;
  return new (await import('undici')).Pool(origin, { connect, headersTimeout: 0, bodyTimeout: 0 });
}

interface Route {
  readonly proxy: string;
  readonly noProxy: string;
  readonly trustsSystem: boolean;
  readonly isPatient: boolean;
}

async function fetchOnce(url: string, init: RequestInit, route: Route): Promise<Response> {
  // In the editor, the global fetch also follows the system's proxy.
  const isPlain = route.proxy === '' && !route.trustsSystem;
  if (isPlain && !route.isPatient) return fetch(url, init);
  const id = JSON.stringify(route);
  const dispatcher = dispatchers.get(id) ?? (await createDispatcher(route));
  dispatchers.set(id, dispatcher);
  const request = { ...init, dispatcher } as object;
  return isPlain ? fetch(url, request) : await (await import('undici')).fetch(url, request);
}

async function createDispatcher({ proxy, noProxy, trustsSystem, isPatient }: Route): Promise<Dispatcher> {
  const { EnvHttpProxyAgent } = await import('undici');
  const tls = trustsSystem ? { ca: await allAuthorities() } : undefined;
  const socks = proxy.startsWith('socks') ? new URL(proxy) : undefined;
  return new EnvHttpProxyAgent({
    httpProxy: proxy,
    httpsProxy: proxy,
    noProxy,
    // Many proxies allow a tunnel only for HTTPS.
    proxyTunnel: false,
    requestTls: tls,
    // Given these, undici would speak TLS to a SOCKS proxy too.
    proxyTls: socks ? undefined : tls,
    // It does not decode them for SOCKS.
    ...(socks && { username: unescape(socks.username), password: unescape(socks.password) }),
    ...(isPatient && { headersTimeout: 0, bodyTimeout: 0 }),
  });
}

function proxyFor(url: string, settings: ProxySettings | undefined): Pick<Route, 'proxy' | 'noProxy'> {
  const given = (url.startsWith('https:') && settings?.httpsProxy) || settings?.httpProxy;
  if (!given) return { proxy: '', noProxy: '' };
  // Names are always resolved by a SOCKS proxy, which is all that the "h" asks for.
  const proxy = given.includes('://') ? given.replace(/^socks(5h?)?:/i, 'socks5:') : `http://${given}`;
  if (URL.canParse(proxy) && /^(https?|socks5):/i.test(proxy)) return { proxy, noProxy: settings.noProxy };
  throw new FiligreeError(
    'bad-setting',
    "The proxy is not an http, https or socks5 address. Correct HTTPS_PROXY, HTTP_PROXY or the editor's http.proxy.",
  );
}

/** Where the Linux distributions keep their authorities. VS Code reads the same files. */
const LINUX_BUNDLES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/ssl/certs/ca-bundle.crt',
  '/etc/ssl/ca-bundle.pem',
  '/etc/pki/ca-trust/extracted/pem/tls-ca-bundle.pem',
];

async function allAuthorities(): Promise<string[]> {
  // Node can read the stores of Windows and macOS from 22.15 on.
  const tls: { rootCertificates: readonly string[]; getCACertificates?: (store: 'system') => string[] } =
    await import('node:tls');
  const { NODE_EXTRA_CA_CERTS, SSL_CERT_FILE } = process.env;
  const paths = [NODE_EXTRA_CA_CERTS, SSL_CERT_FILE, ...LINUX_BUNDLES].filter((path) => path !== undefined);
  const bundles = await Promise.all(paths.map((path) => readFile(path, 'latin1').catch(() => '')));
  const inFiles = bundles.flatMap(
    (text) => text.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g) ?? [],
  );
  return [...new Set([...tls.rootCertificates, ...(tls.getCACertificates?.('system') ?? []), ...inFiles])];
}
