import { createHash } from 'node:crypto';
import { appendFileSync, closeSync, createReadStream, openSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { lock } from 'proper-lockfile';
import * as z from 'zod';
import { FiligreeError } from '../../core/errors';
import { explainWriteError } from '../../files/file-errors';

const JOURNAL_FILE = 'journal.jsonl';
/** A killed run's lock is taken over after this long. */
const STALE_LOCK_MS = 10_000;

const record = z.object({ step: z.string(), id: z.string(), value: z.json() });

/**
 * Keeps the result of each step under a hash of all that it depends on. So a run resumes by running again, and a
 * changed config can never be given a stale result.
 */
export class Journal {
  private readonly underway = new Map<string, Promise<unknown>>();

  private constructor(
    private readonly path: string,
    private readonly file: number,
    private readonly done: Map<string, unknown>,
    private readonly unlock: () => Promise<void>,
  ) {}

  static async open(folder: string): Promise<Journal> {
    const path = join(folder, JOURNAL_FILE);
    const unlock = await mkdir(folder, { recursive: true }).then(
      () => lockJournal(path, folder),
      (error: unknown) => Promise.reject(explainWriteError(error, folder)),
    );
    try {
      const file = openSync(path, 'a');
      // A kill may have left half a line, which must not spoil the next.
      appendFileSync(file, '\n');
      return new Journal(path, file, await readRecords(path), unlock);
    } catch (error) {
      await unlock();
      throw explainWriteError(error, path);
    }
  }

  has(step: string, inputs: unknown): boolean {
    return this.done.has(idOf(step, inputs));
  }

  /** `work` must give plain JSON. */
  async once<T>(step: string, inputs: unknown, work: () => Promise<T> | T): Promise<T> {
    const id = idOf(step, inputs);
    if (this.done.has(id)) return this.done.get(id) as T;
    const perform = async (): Promise<T> => this.keep(step, id, await work());
    if (!this.underway.has(id)) this.underway.set(id, perform());
    return (this.underway.get(id) as Promise<T>).finally(() => this.underway.delete(id));
  }

  async close(): Promise<void> {
    closeSync(this.file);
    await this.unlock().catch(() => undefined);
  }

  private keep<T>(step: string, id: string, value: T): T {
    try {
      appendFileSync(this.file, `${JSON.stringify({ step, id, value })}\n`);
    } catch (error) {
      throw explainWriteError(error, this.path);
    }
    this.done.set(id, value);
    return value;
  }
}

function idOf(step: string, inputs: unknown): string {
  return createHash('sha256')
    .update(JSON.stringify([step, inputs]))
    .digest('base64url')
    .slice(0, 22);
}

async function lockJournal(path: string, folder: string): Promise<() => Promise<void>> {
  const retries = { retries: STALE_LOCK_MS / 1000 + 2, minTimeout: 1000, maxTimeout: 1000 };
  try {
    // A lock that lapsed while the machine slept is no reason to end the run.
    return await lock(path, {
      realpath: false,
      stale: STALE_LOCK_MS,
      update: 1000,
      retries,
      onCompromised: () => undefined,
    });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ELOCKED') throw explainWriteError(error, folder);
    throw new FiligreeError('bad-input', `Another run is writing to ${folder}. Wait for it, or choose another folder.`);
  }
}

async function readRecords(path: string): Promise<Map<string, unknown>> {
  const done = new Map<string, unknown>();
  for await (const line of createInterface({ input: createReadStream(path), crlfDelay: Infinity })) {
    try {
      const { id, value } = record.parse(JSON.parse(line));
      done.set(id, value);
    } catch {
      // The step of a damaged line is done again.
    }
  }
  return done;
}
