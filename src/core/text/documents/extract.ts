import { decodeText } from '../decode';
import { readDocx } from './docx';
import type { ExtractedText } from './extracted-text';
import { readNotebook } from './notebook';
import { readPdf } from './pdf';

export async function extractText(bytes: Uint8Array, source: string, encoding?: string): Promise<ExtractedText> {
  switch (containerOf(bytes, source)) {
    case 'pdf':
      return readPdf(bytes, source);
    case 'docx':
      return readDocx(bytes, source);
    case 'ipynb':
      return readNotebook(bytes, source, encoding);
    case undefined:
      return { ...decodeText(bytes, source, encoding), format: 'text' };
  }
}

/** Goes by content where a format has a signature, so that renamed files and standard input work. */
export function containerOf(bytes: Uint8Array, name: string): 'pdf' | 'docx' | 'ipynb' | undefined {
  const head = Buffer.from(bytes.subarray(0, 4096)).toString('latin1');
  if (head === '') return undefined;
  if (head.startsWith('%PDF-') || (/\.pdf$/i.test(name) && head.includes('%PDF-'))) return 'pdf';
  if (head.startsWith('PK\x03\x04') && (/\.do[ct][xm]$/i.test(name) || /word\/(document|_rels)/.test(head)))
    return 'docx';
  return /\.ipynb$/i.test(name) || /^\{\s*"cells"\s*:\s*\[\s*\{[^]*"cell_type"/.test(head) ? 'ipynb' : undefined;
}
