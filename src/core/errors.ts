/** Expected trouble has a name, so that a front end can offer the matching next step. */
export type ErrorCode =
  | 'bad-key'
  | 'bad-setting'
  | 'bad-input'
  | 'binary'
  | 'unreadable'
  | 'ambiguous-encoding'
  | 'too-large'
  | 'prompt-too-long'
  | 'model-missing'
  | 'model-corrupt'
  | 'runtime-missing'
  | 'device-failed'
  | 'download-failed'
  | 'hub-token-needed'
  | 'server-failed'
  | 'server-refused'
  | 'server-key-needed'
  | 'chat-failed'
  | 'worker-crashed'
  | 'worker-gave-up'
  | 'read-only'
  | 'stale-window'
  | 'cancelled'
  | 'internal';

/** The message is one line for the user: the cause, then the cure. It never holds a secret. */
export class FiligreeError extends Error {
  constructor(
    readonly code: ErrorCode,
    message: string,
  ) {
    super(message);
    this.name = 'FiligreeError';
  }
}

/** An error as plain data, which can cross a process or thread boundary. */
export interface Failure {
  readonly code: ErrorCode;
  readonly message: string;
}

export function toFailure(error: unknown): Failure {
  if (error instanceof FiligreeError) return { code: error.code, message: error.message };
  if (error instanceof Error && error.name === 'AbortError') return { code: 'cancelled', message: 'Cancelled.' };
  const message = error instanceof Error ? error.message : String(error);
  return { code: 'internal', message: message.replace(/\s+/g, ' ').trim() };
}

export function fromFailure({ code, message }: Failure): FiligreeError {
  return new FiligreeError(code, message);
}

export function hasCode(error: unknown, code: ErrorCode): boolean {
  return toFailure(error).code === code;
}

export function cancelledError(): FiligreeError {
  return new FiligreeError('cancelled', 'Cancelled.');
}
