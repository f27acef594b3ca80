import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';
import { mkdirSync, watch } from 'node:fs';
import { mkdir, readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import * as z from 'zod';
import { saveSecretFile } from '../../files/replace-file';

const keyRecord = z.looseObject({
  version: z.literal(1),
  fingerprint: z.string().regex(/^[0-9a-f]{16}$/),
  name: z.string(),
  changedAt: z.number(),
  /** False once the key was deleted, or its loss was accepted. */
  expected: z.boolean(),
  /** The key and its state, encrypted under a secret that only SecretStorage holds. */
  sealed: z.string(),
});
export type KeyRecord = z.infer<typeof keyRecord>;

/** A folder with a record of each key. One file each, so that two windows never write over each other's keys. */
export class KeyRecords {
  constructor(private readonly folder: string) {}

  /** A damaged record is passed over, and is written again from SecretStorage. */
  async list(): Promise<KeyRecord[]> {
    const names = await readdir(this.folder).catch(() => []);
    const records = names
      .filter((name) => name.endsWith('.json'))
      .map(async (name) => keyRecord.parse(JSON.parse(await readFile(join(this.folder, name), 'utf8'))));
    return (await Promise.allSettled(records)).flatMap((each) => (each.status === 'fulfilled' ? [each.value] : []));
  }

  async save(record: KeyRecord): Promise<void> {
    await mkdir(this.folder, { recursive: true, mode: 0o700 });
    await saveSecretFile(join(this.folder, `${record.fingerprint}.json`), JSON.stringify(record));
  }

  /** Returns a function that stops watching. Not every disk can be watched, and nothing is lost if this one cannot. */
  watch(listener: () => void): () => void {
    try {
      mkdirSync(this.folder, { recursive: true, mode: 0o700 });
      const watcher = watch(this.folder, { persistent: false }, (_, name) => name?.endsWith('.part') || listener());
      watcher.on('error', () => watcher.close());
      return () => watcher.close();
    } catch {
      return () => undefined;
    }
  }
}

const CIPHER = 'aes-256-gcm';
const [NONCE_BYTES, TAG_BYTES] = [12, 16];

export function createSealingSecret(): string {
  return randomBytes(32).toString('hex');
}

export function seal(value: unknown, secret: string): string {
  const nonce = randomBytes(NONCE_BYTES);
  const cipher = createCipheriv(CIPHER, Buffer.from(secret, 'hex'), nonce);
  const body = Buffer.concat([cipher.update(JSON.stringify(value)), cipher.final()]);
  return Buffer.concat([nonce, body, cipher.getAuthTag()]).toString('base64');
}

/** Undefined unless this secret sealed it. */
export function unseal(sealed: string, secret: string): unknown {
  const bytes = Buffer.from(sealed, 'base64');
  try {
    const decipher = createDecipheriv(CIPHER, Buffer.from(secret, 'hex'), bytes.subarray(0, NONCE_BYTES));
    decipher.setAuthTag(bytes.subarray(-TAG_BYTES));
    const body = Buffer.concat([decipher.update(bytes.subarray(NONCE_BYTES, -TAG_BYTES)), decipher.final()]);
    return JSON.parse(body.toString());
  } catch {
    return undefined;
  }
}
