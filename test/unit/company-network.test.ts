import { afterEach, describe, expect, test, vi } from 'vitest';
import { ChatServer } from '../../src/engines/remote/chat';
import { startChatServer } from '../support/chat-stand-in';
import { behindTls, companyAuthority, FAR_HOST, hasOpenssl, startSocksProxy } from '../support/company-network';

afterEach(() => vi.unstubAllEnvs());

const DIRECT = { httpProxy: '', httpsProxy: '', noProxy: '' };
const through = (address) => ({ ...DIRECT, httpProxy: address, httpsProxy: address });
const hello = async () => (await startChatServer(() => 'Hello')).url;

/** The reply, or the error's message. */
function ask(url, proxy) {
  const server = new ChatServer({ url, model: 'm', timeoutMs: 60_000, proxy }, async () => {});
  return server.reply([{ role: 'user', content: 'Hi' }]).then(
    ({ text }) => text,
    ({ message }) => message,
  );
}

describe.runIf(hasOpenssl)("a company's own authority", () => {
  test('is named as the cause while it is not trusted', async () => {
    const port = await behindTls(await hello(), companyAuthority());
    expect(await ask(`https://localhost:${port}`)).toMatch(/authority that is not trusted.*NODE_EXTRA_CA_CERTS\.$/);
  });

  test("is trusted from the system's store, for the right name and unless that is switched off", async () => {
    const authority = companyAuthority();
    vi.stubEnv('SSL_CERT_FILE', authority.file);
    const [port, socks] = [await behindTls(await hello(), authority), await startSocksProxy()];
    // Each route keeps the authorities that it first read, so this test has routes of its own.
    const proxy = through(`socks5://127.0.0.1:${socks.port}`);
    expect(await ask(`https://${FAR_HOST}:${port}`, proxy)).toBe('Hello');
    expect(await ask(`https://other.localhost:${port}`, proxy)).toContain('for another name');
    expect(await ask(`https://${FAR_HOST}:${port}`, { ...proxy, systemCertificates: false })).toContain('not trusted');
  });
});

describe('a SOCKS5 proxy', () => {
  test.each(['socks5', 'socks5h', 'socks'])('is used as %s://, but not for this machine', async (scheme) => {
    const [url, { port, asked }] = [await hello(), await startSocksProxy()];
    const proxy = through(`${scheme}://127.0.0.1:${port}`);
    expect([await ask(url, proxy), asked.length]).toEqual(['Hello', 0]);
    expect([await ask(url.replace('127.0.0.1', FAR_HOST), proxy), asked]).toEqual(['Hello', [FAR_HOST]]);
  });

  test.each([
    ['me:p%40ss@', /^Hello$/],
    ['me:wrong@', /wants a name and password/],
    ['', /wants a name and password/],
  ])('with a password is given "%s"', async (login, expected) => {
    const [url, { port }] = [(await hello()).replace('127.0.0.1', FAR_HOST), await startSocksProxy('me:p@ss')];
    expect(await ask(url, through(`socks5://${login}127.0.0.1:${port}`))).toMatch(expected);
  });
});

test('other causes are named', async () => {
  const url = await hello();
  expect(await ask(url.replace('http:', 'https:'))).toContain('does not speak HTTPS');
  expect(await ask(url.replace('127.0.0.1', FAR_HOST), through('socks4://me:sesame@127.0.0.1'))).toMatch(
    /^The proxy is not an http, https or socks5 address(?!.*sesame)/,
  );
  const dropping = await startChatServer(() => (response) => response.destroy());
  expect(await ask(dropping.url)).toMatch(/^Cannot reach .* \(the connection was closed\)/);
});
