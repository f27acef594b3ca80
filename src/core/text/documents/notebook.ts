import * as z from 'zod';
import { FiligreeError } from '../../errors';
import { decodeText } from '../decode';
import { MAX_TEXT_SIZE } from '../limits';
import { type ExtractedText, joinParts } from './extracted-text';

const notebook = z.object({ cells: z.array(z.object({ source: z.union([z.string(), z.array(z.string())]) })) });

/** The source of each cell. Outputs are left out: they are not the author's text. */
export function readNotebook(bytes: Uint8Array, source: string, encoding?: string): ExtractedText {
  // Only pictures make a notebook this large, and Jupyter itself writes UTF-8.
  const json =
    bytes.length > MAX_TEXT_SIZE ? new TextDecoder().decode(bytes) : decodeText(bytes, source, encoding).text;
  let cells: z.infer<typeof notebook>['cells'];
  try {
    ({ cells } = notebook.parse(JSON.parse(json)));
  } catch {
    throw new FiligreeError(
      'bad-input',
      `${source} is damaged or is not a version 4 notebook. Save it again from Jupyter.`,
    );
  }
  return joinParts(
    cells.map((cell) => [cell.source].flat().join('')),
    'ipynb',
    source,
  );
}
