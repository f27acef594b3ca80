import { listOf } from '../core/detection/wording';
import { FiligreeError } from '../core/errors';
import { BETWEEN_PARTS, type Part } from '../core/text/document';
import type { FileContext, PackageReader } from './format';
import { layOut, type PageText } from './pdf-layout';
import { type Attachment, type PdfPage, readContents } from './pdf-pages';

/** What a font with no table of its letters gives. */
const NO_LETTER = /[\p{Cc}\p{Co}\ufffd]/gu;
const MAX_PAGES_NAMED = 8;
/** A stamp, or a library's notice on a scan, has fewer characters than this. */
const STAMP_LENGTH = 300;
/** The share of a page that a picture must cover to be taken for a scan: beside a stamp, and with no text at all. */
const SCAN_SHARE = { stamped: 0.4, bare: 0.02 };
/** Text that was turned into outlines has this many in a line or two. */
const OUTLINE_CURVES = 500;
const NEEDS_OCR = 'A scanned page needs text recognition (OCR).';
const LOSSES = {
  scanned: (pages: string) => `No text could be read on ${pages}. ${NEEDS_OCR}`,
  stamped: (pages: string) => `Only a few words beside a large picture could be read on ${pages}. ${NEEDS_OCR}`,
  damaged: (pages: string) => `Text may be missing from ${pages}, where the file is damaged.`,
};

/**
 * The running text of the pages, then each running head once, what was typed into forms and comments, and the attached
 * files.
 */
export const readPdf: PackageReader = async (bytes, file) => {
  const { pages, attached } = await readContents(bytes, file).catch((error: unknown) => {
    if (error instanceof FiligreeError) throw error;
    const locked = error instanceof Error && error.name === 'PasswordException';
    const problem = locked ? 'needs a password. Save an unlocked copy' : 'is damaged or is not a PDF. Export it again';
    throw new FiligreeError('bad-input', `${file.name} ${problem} and check that.`);
  });
  if (attached.length === 0 && !pages.some((page) => hasLetters(page) || page.attached.length > 0)) {
    const problem = pages.some(({ isDamaged }) => isDamaged)
      ? 'is damaged, and none of its text could be read. Export it again and check that'
      : 'has no text layer. Run text recognition (OCR) on it first';
    throw new FiligreeError('unreadable', `${file.name} ${problem}.`);
  }
  const laidOut = layOut(pages);
  const losses = lossesOf(pages, laidOut);
  for (const [loss, describe] of Object.entries(LOSSES)) {
    const numbers = losses.flatMap((each, at) => (each === loss ? [String(at + 1)] : []));
    if (numbers.length > 0) file.noteUnread(describe(namePages(numbers)));
  }

  const parts: Part[] = [];
  let text = '';
  const add = (body: string, at?: number): void => {
    parts.push({ start: text.length, name: at === undefined ? {} : { page: at + 1 } });
    text += body;
  };
  laidOut.forEach(({ body }, at) => add(body, at));
  for (const [at, page] of pages.entries()) {
    const asides = [...laidOut[at].heads, page.typed, ...(await textsOf(page.attached, file))];
    for (const aside of asides.filter(Boolean)) add(aside + BETWEEN_PARTS, at);
  }
  for (const inner of (await textsOf(attached, file)).filter(Boolean)) add(inner + BETWEEN_PARTS);
  return { text, parts };
};

async function textsOf(attached: readonly Attachment[], file: FileContext): Promise<string[]> {
  const texts = [];
  for (const { filename, content } of attached) {
    const name = `The attachment ${filename.slice(-100)}`;
    if (content) texts.push((await file.readInner(Buffer.from(content), name)).text);
    else file.noteUnread(`${name} is damaged, or lies outside the PDF.`);
  }
  return texts;
}

function hasLetters({ pieces, typed }: PdfPage): boolean {
  const text = (pieces.map((piece) => piece.text).join('') + typed).replace(/\s/g, '');
  return 2 * (text.match(NO_LETTER)?.length ?? 0) < text.length;
}

/** For each page, why it may show text that it does not hold as letters. */
function lossesOf(pages: readonly PdfPage[], texts: readonly PageText[]): (keyof typeof LOSSES | undefined)[] {
  const isWritten = texts.map(({ body }) => body.length >= STAMP_LENGTH);
  // A picture that also lies under a page of text is a letterhead, or the background of slides.
  const backgrounds = new Set(pages.flatMap(({ pictures }, at) => (isWritten[at] ? [...pictures.keys()] : [])));
  backgrounds.delete('');
  return pages.map((page, at) => {
    if (page.isDamaged) return 'damaged';
    if (page.pieces.length > 0 && !hasLetters(page)) return 'scanned';
    const share = [...page.pictures].reduce((sum, [id, area]) => sum + (backgrounds.has(id) ? 0 : area), 0) / page.area;
    if (texts[at].body === '') return share > SCAN_SHARE.bare || page.curves > OUTLINE_CURVES ? 'scanned' : undefined;
    return !isWritten[at] && share > SCAN_SHARE.stamped && !page.hasInvisibleText ? 'stamped' : undefined;
  });
}

function namePages(numbers: readonly string[]): string {
  const more = numbers.length - MAX_PAGES_NAMED;
  const listed = more > 1 ? [...numbers.slice(0, MAX_PAGES_NAMED), `${more} more`] : numbers;
  return `page${numbers.length > 1 ? 's' : ''} ${listOf(listed)}`;
}
