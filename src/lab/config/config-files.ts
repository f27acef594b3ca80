import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { FiligreeError, hasCode } from '../../core/errors';
import { decodeText } from '../../core/text/decode';
import { readWithin } from '../../files/read-within';

const MAX_BYTES = 16_000_000;

/** The files that a config names. Each is looked for beside the config, and then in the working folder. */
export class ConfigFiles {
  readonly bases: readonly string[];

  constructor(configPath: string, workingFolder: string) {
    this.bases = [dirname(resolve(workingFolder, configPath)), workingFolder];
  }

  find(name: string): string | undefined {
    return this.bases.map((base) => resolve(base, name)).find((path) => existsSync(path));
  }

  /** Where the file is, or where an error should say that it is missing. */
  pathOf(name: string): string {
    return this.find(name) ?? resolve(this.bases[0], name);
  }

  readText(name: string): Promise<string> {
    return readLabFile(this.pathOf(name));
  }
}

export async function readLabFile(path: string): Promise<string> {
  const bytes = await readWithin(path, (size) => {
    if (size > MAX_BYTES)
      throw new FiligreeError('too-large', `${path} is over the lab's limit of 16 MB. Use a part of it.`);
  });
  try {
    const { text, damaged } = decodeText(bytes, path);
    if (!damaged) return text;
  } catch (error) {
    if (!hasCode(error, 'ambiguous-encoding')) throw error;
  }
  throw new FiligreeError('bad-input', `${path} has bytes that are not valid UTF-8. Save it as UTF-8.`);
}
