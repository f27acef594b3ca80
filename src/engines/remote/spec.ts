import { FiligreeError } from '../../core/errors';
import type { ProxySettings } from '../proxy';

/** Which server writes, and with which of its models. */
export interface ServerSpec {
  readonly url: string;
  /** The default is the first that the server lists. */
  readonly model?: string;
  readonly apiKey?: string;
  /** The longest wait for an answer, or for the next piece of one. */
  readonly timeoutMs: number;
  readonly proxy?: ProxySettings;
}

/** The address that routes such as /v1/models are added to. Users give it with or without /v1, or with the chat route. */
export function serverRoot(url: string): string {
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  if (!parsed || !/^https?:$/.test(parsed.protocol)) {
    throw new FiligreeError('bad-setting', "The server's address must start with http:// or https://.");
  }
  if (parsed.username || parsed.password || !/^(\?api-version=[\w.-]+)?$/.test(parsed.search)) {
    throw new FiligreeError(
      'bad-setting',
      "The server's address must hold no password, and no query but api-version. Give an API key instead.",
    );
  }
  return parsed.origin + parsed.pathname.replace(/(\/v1)?(\/chat\/completions)?\/*$/, '') + parsed.search;
}

export function isLoopback(hostname: string): boolean {
  return /^(localhost|127(\.\d{1,3}){3}|\[?::1\]?)$/i.test(hostname);
}
