import * as z from 'zod';
import { type ErrorCode, toFailure } from '../core/errors';

/** Why a request failed, before it is put in OpenAI's or TGI's shape. */
export class Problem extends Error {
  constructor(
    readonly status: number,
    readonly code: string,
    message: string,
    /** The parameter at fault. */
    readonly param?: string,
    readonly retryAfterSeconds: number = 1,
  ) {
    super(message);
  }
}

const STATUSES: Partial<Record<ErrorCode, number>> = {
  'bad-setting': 400,
  'bad-input': 400,
  binary: 400,
  unreadable: 400,
  'ambiguous-encoding': 400,
  'prompt-too-long': 400,
  'too-large': 413,
  cancelled: 503,
  'server-failed': 502,
  'server-refused': 502,
  'server-key-needed': 502,
};

export function toProblem(error: unknown): Problem {
  if (error instanceof Problem) return error;
  const { code, message } = toFailure(error);
  return new Problem(STATUSES[code] ?? 500, code === 'prompt-too-long' ? 'context_length_exceeded' : code, message);
}

export function tooLarge(maxBytes: number): Problem {
  return new Problem(413, 'body_too_large', `The body is over the limit of ${maxBytes} bytes.`);
}

export function headersFor({ status, retryAfterSeconds }: Problem): Record<string, string> {
  const headers: Partial<Record<number, Record<string, string>>> = {
    401: { 'www-authenticate': 'Bearer' },
    // The rest of the body is never read.
    413: { connection: 'close' },
    429: { 'retry-after': String(retryAfterSeconds) },
  };
  return headers[status] ?? {};
}

export function invalid(param: string, reason: string): Problem {
  return new Problem(400, 'invalid_value', `\`${param}\` ${reason}`, param);
}

/** Accepts only the values that ask for nothing. */
export function unsupported(isHarmless: (value: unknown) => boolean = () => false): z.ZodOptional<z.ZodUnknown> {
  return z.unknown().refine(isHarmless, 'is not supported by this server').optional();
}

export const isEmpty = (value: unknown): boolean => typeof value === 'object' && Object.keys(value ?? {}).length === 0;

/** Clients send null for what they leave out. */
export async function readBody<T>(request: Request, shape: z.ZodType<T>): Promise<T> {
  let body: unknown;
  try {
    body = JSON.parse(await request.text(), function (this: unknown, _, value: unknown) {
      return value === null && !Array.isArray(this) ? undefined : value;
    });
  } catch (error) {
    if (!(error instanceof SyntaxError || error instanceof RangeError)) throw error;
    throw new Problem(400, 'invalid_json', 'The body is not valid JSON.');
  }
  const { success, data, error } = shape.safeParse(body);
  if (success) return data;
  const [issue] = error.issues;
  if (issue.code === 'unrecognized_keys')
    throw invalid([...issue.path, issue.keys[0].slice(0, 60)].join('.'), 'is not supported by this server');
  const reason = /^[a-z]/.test(issue.message) ? issue.message : `is not valid (${issue.message})`;
  throw invalid(issue.path.join('.') || 'body', reason);
}

export function openAiError({ status, code, message, param }: Problem): object {
  const type =
    status === 401
      ? 'authentication_error'
      : status === 429
        ? 'rate_limit_error'
        : status >= 500
          ? 'server_error'
          : 'invalid_request_error';
  return { error: { message, type, param: param ?? null, code } };
}

/** TGI answers bad input with 422, and a failed generation with 424. */
export function tgiError({ status, message }: Problem): {
  status: number;
  body: { error: string; error_type: string };
} {
  if (status === 400)
    return {
      status: 422,
      body: { error: `Input validation error: ${message.replace('`parameters.', '`')}`, error_type: 'validation' },
    };
  if (status === 429) return { status, body: { error: message, error_type: 'overloaded' } };
  if (status === 500 || status === 502) return { status: 424, body: { error: message, error_type: 'generation' } };
  return { status, body: { error: message, error_type: 'request' } };
}
