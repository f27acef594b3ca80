import { FiligreeError } from '../../errors';
import { type ExtractedText, joinParts } from './extracted-text';

export async function readPdf(bytes: Uint8Array, source: string): Promise<ExtractedText> {
  const pages = await readPages(bytes).catch((error: unknown) => {
    const locked = error instanceof Error && error.name === 'PasswordException';
    const problem = locked ? 'needs a password. Save an unlocked copy' : 'is damaged or is not a PDF. Export it again';
    throw new FiligreeError('bad-input', `${source} ${problem} and check that.`);
  });
  if (pages.every((page) => page.trim() === '')) {
    throw new FiligreeError('binary', `${source} has no text layer. Run text recognition (OCR) on it first.`);
  }
  // A soft hyphen at the end of a line splits one word. A printed hyphen may be part of the text, so it stays.
  return joinParts(
    pages.map((page) => page.replaceAll('\xad\n', '')),
    'pdf',
    source,
  );
}

async function readPages(bytes: Uint8Array): Promise<string[]> {
  // pdf.js is large, so it starts only when a PDF turns up.
  const { extractText, getDocumentProxy } = await import('unpdf');
  const pdf = await getDocumentProxy(new Uint8Array(bytes), { verbosity: 0 });
  try {
    return (await extractText(pdf)).text;
  } finally {
    await pdf.loadingTask.destroy();
  }
}
