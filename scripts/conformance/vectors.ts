import { examine } from '../../src/core/detection/detect';
import type { Report } from '../../src/core/detection/report';
import { parseKeyFile } from '../../src/core/keys/key-file';
import type { ReadyKey } from '../../src/core/keys/variants';
import { type Native, Subject } from '../../src/core/schemes/scheme';
import { parseTokenIds } from '../../src/core/tokenizer/tokens';
import { openKey } from '../../src/tokenizers/tokenizer-folder';

/** One input for both detectors. */
export interface Sample {
  readonly title: string;
  readonly scheme: string;
  /** JSON text, with 64-bit integers as bare numbers. */
  readonly params: string;
  readonly size: number;
  /** Marked text, or else a JSON list of ids. */
  readonly text: string;
  readonly marked: boolean;
}

export interface Vector extends Sample {
  /** What the other system's detector returned. */
  readonly expected: Native;
}

export function keyFor(
  { scheme, params, size }: Pick<Sample, 'scheme' | 'params' | 'size'>,
  tokenizerFolder?: string,
): ReadyKey {
  const file = `{"filigree": 1, "scheme": "${scheme}", "params": ${params}, "vocabSize": ${size}, "device": "cpu"}`;
  return openKey({ ...parseKeyFile(Buffer.from(file), scheme), tokenizerFolder });
}

export function reportOn(sample: Sample, tokenizerFolder: string): Report {
  const { text, marked } = sample;
  const subject = new Subject(text, undefined, marked ? undefined : parseTokenIds(text, 'The ids'));
  return examine(subject, [keyFor(sample, marked ? tokenizerFolder : undefined)], {}).report;
}

/** Some systems work in float32, and a far tail magnifies that. */
const TOLERANCE = 1e-4;

/** The names of the figures that differ. */
export function differences(ours: Native | undefined, theirs: Native, prefix: string = ''): string[] {
  return Object.entries(theirs).flatMap(([name, expected]) => {
    const value = ours?.[name];
    if (typeof expected === 'object' && expected !== null)
      return differences(value as Native, expected as Native, `${name}.`);
    const isClose =
      typeof expected === 'number' && Math.abs(Number(value) - expected) <= TOLERANCE * Math.abs(expected);
    return isClose || value === expected
      ? []
      : [`${prefix}${name}: ${JSON.stringify(value)}, not ${JSON.stringify(expected)}`];
  });
}
