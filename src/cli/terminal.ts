import { createColors } from 'picocolors';
import { inert, inertLine } from '../core/text/escapes';

export const STATUS = { ran: 0, failOnMatched: 1, noMessage: 1, notDetectable: 1, notValid: 1, error: 2 };

const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
export const colours = createColors(
  FORCE_COLOR ? FORCE_COLOR !== '0' : !NO_COLOR && process.stdout.isTTY === true && TERM !== 'dumb',
);

/** One line of JSON. JSON.stringify leaves some control characters as they are. */
export function jsonLine(value: unknown): string {
  return `${inert(JSON.stringify(value))}\n`;
}

let progressShown = false;

/** One line on stderr that the next one replaces. Shown only on a terminal. */
export function showProgress(text: string): void {
  if (!process.stderr.isTTY || (!text && !progressShown)) return;
  progressShown = text !== '';
  process.stderr.write(`\r\x1b[K${inertLine(text).slice(0, (process.stderr.columns || 80) - 1)}`);
}

export function print(text: string): void {
  if (process.stdout.isTTY) showProgress('');
  process.stdout.write(text);
}

export function tell(message: string): void {
  showProgress('');
  process.stderr.write(`filigree: ${inertLine(message)}\n`);
}

/** Runs `work` with a signal that Ctrl+C aborts. A second Ctrl+C ends the process. */
export async function interruptibly<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const interruption = new AbortController();
  const interrupt = (): void => interruption.abort();
  process.once('SIGINT', interrupt);
  try {
    return await work(interruption.signal);
  } finally {
    process.off('SIGINT', interrupt);
    showProgress('');
  }
}

/** Asks for a yes or a no. With nobody to ask, it throws `refusal`. */
export async function confirm(question: string, refusal: Error): Promise<boolean> {
  if (!process.stdin.isTTY) throw refusal;
  const { createInterface } = await import('node:readline/promises');
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  return /^y(es)?$/i.test((await terminal.question(`${question} [y/N] `).finally(() => terminal.close())).trim());
}
