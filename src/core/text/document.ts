import { requireTextSize } from '../limits';
import type { MappedText } from './mapped-text';

/** The text of a file. All offsets count in it. */
export interface ExtractedText {
  /** A text file as it is, markup and all, or the text that was taken out of a packaged file. */
  readonly text: string;
  /** `text`, or the name of a packaged format such as `pdf`. */
  readonly format: string;
  readonly encoding?: string;
  readonly damaged?: true;
  /** The cells, pages or slides, in the order of `text`. */
  readonly parts?: readonly Part[];
  /** One sentence for each part of the file that could not be read. */
  readonly unread?: readonly string[];
}

/** All count from 1. */
export interface PartName {
  readonly cell?: number;
  /** Of that cell. */
  readonly output?: number;
  readonly page?: number;
  readonly slide?: number;
  /** Where an archive is read as one document. */
  readonly member?: string;
}

export interface Part {
  readonly start: number;
  readonly name: PartName;
}

/** What a person would read in a text. */
export interface Readable {
  readonly readable: MappedText;
  /** The format that was taken off, such as `html`. */
  readonly markup?: string;
  /** The code page as which the text had been misread. */
  readonly repairedFrom?: string;
  readonly unread?: readonly string[];
}

export const BETWEEN_PARTS = '\n\n';

export function joinParts(
  named: readonly (readonly [name: PartName, text: string])[],
  source: string,
): Pick<ExtractedText, 'text' | 'parts'> {
  const parts: Part[] = [];
  let length = 0;
  for (const [name, text] of named) {
    parts.push({ start: length, name });
    length += text.length + BETWEEN_PARTS.length;
  }
  requireTextSize(length, `The text of ${source}`);
  return { text: named.map(([, text]) => text).join(BETWEEN_PARTS), parts };
}
