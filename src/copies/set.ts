// `copies.json`, and each reader's wordings. The format is frozen: docs/copies.md defines it.
import { createCipheriv, createHmac } from 'node:crypto';
import * as z from 'zod';
import { FiligreeError } from '../core/errors';
import { isJsonObject } from '../core/json';
import { fingerprintOf, type Key } from '../core/keys/key';
import { requireContainerSize } from '../core/limits';
import { readWithin } from '../files/read-within';
import type { Choice } from '../marking/choices';
import { carriesMessages, deriveSecret } from '../messages/seal';

export const SET_FILE = 'copies.json';

export interface Plan {
  /** The document's file name, which tells its format. */
  readonly name: string;
  readonly text: string;
  /** In order and apart. Option 0 of each is the original. */
  readonly choices: readonly Choice[];
  /** Where each copy holds its hidden message, in order. */
  readonly places: readonly number[];
  readonly word?: Uint8Array;
}

export interface Reader {
  readonly name: string;
  readonly file: string;
}

export interface CopySet extends Plan {
  readonly readers: readonly Reader[];
}

/** The original has half of the chance, and the other wordings share the rest. */
export function chanceOf({ others }: Choice, option: number): number {
  return option === 0 ? 1 / 2 : 1 / 2 / others.length;
}

/** What only the key tells of a document's copies. A reader's draws do not depend on who else is a reader. */
export class Draws {
  /** Stands in the file, where it shows that neither the text nor a wording has been changed. */
  readonly seal: string;
  private readonly secret: Buffer;

  constructor(
    private readonly plan: Plan,
    key: Key,
  ) {
    requireOwnKey(key);
    const document = JSON.stringify([plan.text, plan.choices.map(({ start, end, others }) => [start, end, others])]);
    this.secret = createHmac('sha256', deriveSecret(key, 'copies-1')).update(document).digest();
    this.seal = this.hashOf('seal', '').toString('hex', 0, 16);
  }

  optionsOf(reader: string): Uint16Array {
    const { choices } = this.plan;
    const stream = createCipheriv('aes-256-ctr', this.hashOf('options', reader), Buffer.alloc(16));
    const draws = stream.update(Buffer.alloc(4 * choices.length));
    const options = new Uint16Array(choices.length);
    for (let at = 0; at < options.length; at++) {
      const draw = draws.readUInt32LE(4 * at);
      if (draw >= 2 ** 31) options[at] = 1 + (draw % choices[at].others.length);
    }
    return options;
  }

  /** Six letters, which fit into one packet, and tell nothing of the name. */
  messageOf(reader: string): string {
    return this.hashOf('message', reader).toString('base64url').slice(0, 6);
  }

  private hashOf(purpose: string, reader: string): Buffer {
    return createHmac('sha256', this.secret).update(`${purpose}\0${reader}`).digest();
  }
}

export const MESSAGE_CHANCE = 64 ** -6;

export function requireOwnKey(key: Key): void {
  if (carriesMessages(key)) return;
  throw new FiligreeError(
    'bad-key',
    `The key "${key.name}" is for ${key.scheme}, and copies need a filigree-1 key. Create one.`,
  );
}

const offset = z.int().nonnegative();
const setFile = z.object({
  filigreeCopies: z.literal(1),
  key: z.string().regex(/^[0-9a-f]{16}$/),
  seal: z.string(),
  name: z.string(),
  // A file's name is joined to the folder's, so it must hold no path.
  readers: z.array(z.object({ name: z.string(), file: z.string().regex(/^[^./\\:][^/\\:]*$/) })).min(1),
  text: z.string(),
  choices: z.array(z.object({ start: offset, end: offset, others: z.array(z.string()).min(1) })),
  places: z.array(offset),
  word: z.string().optional(),
});

export function formatSet({ name, readers, text, choices, places, word }: CopySet, key: Key): string {
  const { seal } = new Draws({ name, text, choices, places }, key);
  const head = { filigreeCopies: 1, key: fingerprintOf(key), seal, name, readers };
  return `${JSON.stringify({ ...head, text, choices, places, word: word && Buffer.from(word).toString('base64') })}\n`;
}

/** With the one of `keys` that it was made with. */
export async function readSet<K extends Key>(path: string, keys: readonly K[]): Promise<{ set: CopySet; key: K }> {
  const json = (await readWithin(path, (size) => requireContainerSize(size, path))).toString().replace(/^\ufeff/, '');
  const refuse = (cause: string): never => {
    throw new FiligreeError('bad-input', `${path} ${cause}`);
  };
  let value: unknown;
  try {
    value = JSON.parse(json);
  } catch {
    // Reported below, as for JSON of the wrong shape.
  }
  if (isJsonObject(value) && Number(value.filigreeCopies) > 1)
    refuse('was made by a newer Filigree. Update Filigree to use it.');
  const file =
    setFile.safeParse(value, { jitless: true }).data ??
    refuse(`is not a whole ${SET_FILE}. Name the one beside the copies.`);
  const key = keys.find((each) => fingerprintOf(each) === file.key);
  if (!key)
    throw new FiligreeError(
      'bad-key',
      `This is the wrong key: ${path} was made with the key ${file.key}. Give that key.`,
    );
  const { name, readers, text, choices, places, word } = file;
  const set = {
    name,
    readers,
    text,
    choices,
    places,
    word: word === undefined ? undefined : Buffer.from(word, 'base64'),
  };
  if (new Draws(set, key).seal !== file.seal) refuse('has been changed since it was made. Restore it from a backup.');
  return { set, key };
}
