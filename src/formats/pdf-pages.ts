// Runs pdf.js over a file, within the file's allowance.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { getDocumentProxy } from 'unpdf';
import { FiligreeError } from '../core/errors';
import { BETWEEN_PARTS } from '../core/text/document';
import { requireTextSize } from '../core/limits';
import { type Allowance, spend } from './allowance';
import type { FileContext } from './format';
import { inColumns } from './pdf-columns';
import { Drawing, watchDrawing } from './pdf-drawing';
import { type HelpedPage, type HelperJob, Helpers, takePage } from './pdf-helpers';
import { findInternals, type InnerPage } from './pdf-internals';
import type { Page } from './pdf-layout';
import { Meter, meterStreams, Scales } from './pdf-unpacking';
import { piecesOf } from './pdf-words';

export interface PdfPage extends Page, Pick<Drawing, 'pictures' | 'curves' | 'hasInvisibleText' | 'isDamaged'> {
  /** Into forms and comments. */
  readonly typed: string;
  /** In the units of its pictures. */
  readonly area: number;
  readonly attached: readonly Attachment[];
}

export interface Attachment {
  readonly filename: string;
  readonly content?: Uint8Array | null;
}

export interface PdfContents {
  readonly pages: readonly PdfPage[];
  /** Those that belong to no page. */
  readonly attached: readonly Attachment[];
}

interface Annotation {
  readonly subtype?: string;
  readonly fieldType?: string;
  readonly fieldValue?: unknown;
  readonly contentsObj?: { readonly str?: string };
  readonly file?: Attachment;
}

type Pdf = Awaited<ReturnType<typeof getDocumentProxy>>;

/** The tables that Chinese, Japanese and Korean fonts refer to by name. They lie beside the bundle. */
const CMAP_FOLDERS = ['cmaps', '../../node_modules/pdfjs-dist/cmaps'];
const LOST_PAGE: PdfPage = {
  pieces: [],
  height: 0,
  typed: '',
  area: 1,
  pictures: new Map(),
  curves: 0,
  hasInvisibleText: false,
  isDamaged: true,
  attached: [],
};

/** What the hooks in pdf.js report to. They cannot tell files apart, so a thread reads one at a time. */
let now: { readonly meter: Meter; drawing?: Drawing; inPlaceOfText?: (page: InnerPage) => Promise<void> };
let queue: Promise<unknown> | undefined;
let hooks: Promise<void> | undefined;

export function readContents(bytes: Buffer, file: FileContext): Promise<PdfContents> {
  return withPdf(bytes, file.allowance, (pdf) => readWhole(pdf, bytes, file));
}

/** A helper's part: every page that no other thread has taken. */
export function readFromTheEnd(
  { bytes, allowance, taken }: HelperJob,
  give: (page: HelpedPage<PdfPage>) => void,
): Promise<void> {
  return withPdf(bytes, allowance, async (pdf) => {
    const { meter } = now;
    for (let number = pdf.numPages; number > 0; number--) {
      if (!takePage(taken, number)) continue;
      const before = meter.used;
      const page = await readPage(pdf, number, allowance.owner);
      meter.add(0);
      give({ number, page, used: meter.used - before });
    }
  });
}

function withPdf<T>(bytes: Uint8Array, allowance: Allowance, read: (pdf: Pdf) => Promise<T>): Promise<T> {
  const reading = Promise.resolve(queue).then(async () => {
    const { meter } = (now = { meter: new Meter(allowance) });
    await (hooks ??= installHooks());
    const folder = CMAP_FOLDERS.map((each) => join(__dirname, each)).find(existsSync);
    try {
      const pdf = await getDocumentProxy(new Uint8Array(bytes), {
        verbosity: 0,
        cMapUrl: folder && `${folder}/`,
        cMapPacked: true,
      });
      return await read(pdf).finally(() => pdf.loadingTask.destroy());
    } finally {
      // Past the limit this throws, in place of whatever pdf.js made of it.
      spend(allowance, meter.used);
    }
  });
  queue = reading.then(
    () => undefined,
    () => undefined,
  );
  return reading;
}

async function installHooks(): Promise<void> {
  const internals = await findInternals();
  meterStreams(internals, () => now.meter);
  await watchDrawing(internals, () => now.drawing);
  // pdf.js fetches pages ahead. If one fails that it never asks for, the rejection would end the process.
  const { fetchAsync } = internals.objectTable;
  internals.objectTable.fetchAsync = function (...args) {
    const fetched = fetchAsync.apply(this, args);
    fetched.catch(() => undefined);
    return fetched;
  };
  const { extractTextContent } = internals.page;
  internals.page.extractTextContent = function (options) {
    return now.inPlaceOfText?.(this) ?? extractTextContent.call(this, options);
  };
}

async function readWhole(pdf: Pdf, bytes: Buffer, { name, allowance, noteUnread }: FileContext): Promise<PdfContents> {
  const { meter } = now;
  const damaged = await weighPages(pdf);
  const helpers = new Helpers<PdfPage>(bytes, pdf.numPages, allowance);
  try {
    const pages = [];
    for (let number = 1, length = 0; number <= pdf.numPages; number++) {
      const helped = await helpers.pageNumbered(number);
      // A broken page must not hide the others.
      const page =
        helped?.page ??
        (await readPage(pdf, number, name).catch((error: unknown) => {
          if (error instanceof FiligreeError) throw error;
          return LOST_PAGE;
        }));
      meter.add(helped?.used ?? 0);
      requireTextSize(
        (length += page.pieces.reduce((total, { text }) => total + text.length, 0)),
        `The text of ${name}`,
      );
      pages.push(damaged.has(number) ? { ...page, isDamaged: true } : page);
    }
    const attached =
      (await pdf.getAttachments().then(
        (listed) => Object.values((listed ?? {}) as Record<string, Attachment>),
        () => void noteUnread('The attached files could not be read, since one is damaged.'),
      )) ?? [];
    meter.add(0);
    // They are counted when they are read.
    const sizes = [...attached, ...pages.flatMap((page) => page.attached)].map(({ content }) => content?.length ?? 0);
    meter.used = Math.max(0, meter.used - sizes.reduce((a, b) => a + b, 0));
    return { pages, attached };
  } finally {
    helpers.stop();
  }
}

/** Returns the numbers of those whose streams are damaged. */
async function weighPages(pdf: Pdf): Promise<Set<number>> {
  const { meter } = now;
  const scales = new Scales(meter);
  const damaged = new Set<number>();
  let weight = 0;
  for (let number = 1; number <= pdf.numPages; number++) {
    now.inPlaceOfText = async (page) => {
      const before = meter.used;
      if (await scales.weighPage(page)) damaged.add(number);
      weight += meter.used - before;
    };
    await pdf
      .getPage(number)
      .then((page) => page.getTextContent())
      .catch(() => damaged.add(number));
    meter.add(0);
  }
  now.inPlaceOfText = undefined;
  // They are counted again when they are run.
  meter.used -= weight;
  return damaged;
}

async function readPage(pdf: Pdf, number: number, name: string): Promise<PdfPage> {
  const page = await pdf.getPage(number);
  const { transform, width, height } = page.getViewport({ scale: 1 });
  const drawing = (now.drawing = new Drawing(transform));
  await page.getTextContent().catch(() => (drawing.isDamaged = true));
  now.drawing = undefined;
  drawing.requireRoom(name);
  const annotations = (await page.getAnnotations().catch(() => {
    drawing.isDamaged = true;
    return [];
  })) as Annotation[];
  page.cleanup();
  const { glyphs, pictures, curves, hasInvisibleText, isDamaged } = drawing;
  return {
    pieces: inColumns(piecesOf(glyphs)),
    height,
    typed: annotations.map(textOf).filter(Boolean).join(BETWEEN_PARTS),
    area: (width * height) / page.userUnit ** 2,
    pictures,
    curves,
    hasInvisibleText,
    isDamaged,
    attached: annotations.flatMap(({ file }) => file ?? []),
  };
}

function textOf({ subtype, fieldType, fieldValue, contentsObj }: Annotation): string | undefined {
  if (fieldType) return fieldType === 'Tx' && typeof fieldValue === 'string' ? fieldValue : undefined;
  return subtype === 'Popup' || subtype === 'Link' ? undefined : contentsObj?.str;
}
