// What a server's complaint means: whether to try again, to ask for an API key, or to pass its reason on.
import { FiligreeError } from '../../core/errors';
import { isJsonObject } from '../../core/json';

/** The server understood the request and will not do it, so asking again is no use. */
export class Refusal extends FiligreeError {
  constructor(
    readonly status: number,
    message: string,
    code: 'server-refused' | 'server-key-needed' = 'server-refused',
  ) {
    super(code, message);
  }
}

/** Trouble that may pass: no connection, a time-out, 429, 5xx, or an answer that breaks off. */
export class TransientFailure extends FiligreeError {
  constructor(
    message: string,
    /** Of the server's answer, if one came. */
    readonly status?: number,
    readonly retryAfterMs?: number,
  ) {
    super('server-failed', message);
  }
}

/** Takes the secrets out of what a server said. */
type Censor = (said: string) => string;

const KEY = '(API[ _-]?key|Authorization)';
const FAULT = '(valid|missing|incorrect|expired|required|leaked|revoked|not found)';
/** Gemini and xAI answer 400 to a key that is missing or wrong. */
const BLAMES_KEY = new RegExp(`${FAULT}.{0,20}${KEY}|${KEY}.{0,20}${FAULT}`, 'i');

export function failureOfStatus(
  host: string,
  { status, headers }: Response,
  body: string,
  { sentKey, censor }: { readonly sentKey: boolean; readonly censor: Censor },
): FiligreeError {
  const reason = quote(parseJson(body), censor);
  // A 403 that gives another reason is about a model, a region or a content rule, and a new key would not help.
  const isAboutKey =
    status === 401 ||
    (status === 403 && !(sentKey && reason)) ||
    ([400, 403].includes(status) && BLAMES_KEY.test(reason));
  if (isAboutKey) {
    const problem = sentKey ? 'did not accept the API key' : 'wants an API key';
    return new Refusal(status, `${host} ${problem}${reason}. Give one that it knows.`, 'server-key-needed');
  }
  const message = `${host} answered ${status}${reason}.`;
  // OpenAI answers 429 also when the credit is spent.
  const mayPass =
    status === 408 || (status === 429 && !body.includes('"insufficient_quota"')) || (status >= 500 && status !== 501);
  return mayPass ? new TransientFailure(message, status, retryAfterMs(headers, body)) : new Refusal(status, message);
}

/** For an error that came with the status 200. */
export function failureInAnswer(host: string, answer: unknown, censor: Censor): FiligreeError | undefined {
  const complaint = unwrapped(answer);
  if (!complaint?.error) return undefined;
  const message = `${host} reported an error${quote(answer, censor)}.`;
  // The second is how LM Studio says that it has no such route.
  const isFinal = complaint.error_type === 'validation' || message.includes('Unexpected endpoint');
  return isFinal ? new Refusal(200, message) : new TransientFailure(message, 200);
}

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Gemini puts its error into a list. */
function unwrapped(body: unknown): Readonly<Record<string, unknown>> | undefined {
  const first: unknown = Array.isArray(body) ? body[0] : body;
  return isJsonObject(first) ? first : undefined;
}

function quote(body: unknown, censor: Censor): string {
  const { error, message, detail } = unwrapped(body) ?? {};
  const said = [unwrapped(error)?.message, error, message, detail].find((text) => typeof text === 'string');
  return said ? ` (${censor(said).replace(/\s+/g, ' ').slice(0, 200)})` : '';
}

/** The standard header holds seconds or a date. OpenAI and Azure also have one in milliseconds, and Gemini a field. */
function retryAfterMs(headers: Headers, body: string): number | undefined {
  const wait = headers.get('retry-after') ?? /"retryDelay":\s*"([\d.]+)s"/.exec(body)?.[1] ?? '';
  const standard = /^[\d.]+$/.test(wait) ? 1000 * Number(wait) : Date.parse(wait) - Date.now();
  const ms = Number(headers.get('retry-after-ms')) || standard;
  return Number.isNaN(ms) ? undefined : Math.max(0, ms);
}
