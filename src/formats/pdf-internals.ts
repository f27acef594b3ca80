// pdf.js has no limit on what it unpacks, and its text has lost the places of the letters. Both need its inner classes,
// which it does not export. They are described here as version 5.6 has them, and pdf.test.ts fails if they change.
import { getDocumentProxy, getResolvedPDFJS } from 'unpdf';

export type Matrix = readonly number[];

export interface Dictionary {
  get(key: string): unknown;
  /** Leaves a reference as it is. */
  getRaw(key: string): { toString(): string } | undefined;
  readonly objId?: string;
}

export interface Stream {
  readonly dict?: Dictionary;
  readonly isAsync: boolean;
  readonly isImageStream: boolean;
  asyncGetBytes(): Promise<Uint8Array | null>;
  getBytes(): Uint8Array;
  reset(): void;
}

/** A stream that undoes one filter. */
export interface Filter extends Stream {
  readonly stream: Stream;
  buffer: Uint8Array;
  bufferLength: number;
  eof: boolean;
  ensureBuffer(length: number): Uint8Array;
  readBlock(): void;
  asyncGetBytesFromDecompressionStream(
    method: string,
  ): Promise<{ decompressed: Uint8Array | null; compressed: Uint8Array }>;
}

export interface ObjectTable {
  fetchAsync: (this: ObjectTable, ...args: unknown[]) => Promise<unknown>;
}

export interface InnerPage {
  /** One stream or a list of them, read anew each time. */
  readonly content: unknown;
  readonly resources: Dictionary;
  readonly pageDict: Dictionary;
  readonly xref: ObjectTable;
  extractTextContent: (this: InnerPage, options: unknown) => Promise<void>;
}

/** Runs a page's commands, or a form's, for their text. */
export interface Evaluator {
  getTextContent: (
    this: Evaluator,
    options: {
      resources?: Dictionary;
      keepWhiteSpace?: boolean;
      intersector?: {
        addGlyph(transform: Matrix, width: number, height: number, text: string): void;
        addExtraChar(): void;
      };
    },
  ) => Promise<void>;
}

export interface TextState {
  readonly ctm: Matrix;
  readonly fontSize: number;
  readonly textHScale: number;
  /** Absent while a glyph's own commands are run. */
  readonly textMatrix?: Matrix;
  readonly font?: { readonly error?: unknown; readonly vertical?: boolean } | null;
}

export interface CommandReader {
  readonly stateManager: { readonly state: TextState };
  read: (this: CommandReader, command: { fn: number; args: unknown[] | null }) => boolean;
}

/** The prototypes of those classes. */
export interface Internals {
  readonly page: InnerPage;
  readonly objectTable: ObjectTable;
  readonly evaluator: Evaluator;
  readonly commandReader: CommandReader;
  readonly filter: Filter;
  readonly brotli: Filter;
  readonly jpeg: Filter;
}

/** A field that each class sets in its constructor. */
const FIELDS = ['pageDict', '_regionalImageCache', 'nonProcessedArgs'];
const SAMPLE = `%PDF-1.4
1 0 obj <</Type/Catalog/Pages 2 0 R>> endobj
2 0 obj <</Type/Pages/Count 1/Kids[3 0 R]>> endobj
3 0 obj <</Type/Page/Contents[4 0 R 5 0 R]>> endobj
4 0 obj <</Length 1/Filter/BrotliDecode>> stream\n;\nendstream endobj
5 0 obj <</Length 1/Filter/DCTDecode>> stream\n;\nendstream endobj
trailer <</Root 1 0 R>>`;

/** Reads a tiny PDF, with setters on `Object.prototype` that note who is being made and otherwise change nothing. */
export async function findInternals(): Promise<Internals> {
  await getResolvedPDFJS();
  const made = new Map<string, object>();
  for (const field of FIELDS) {
    Object.defineProperty(Object.prototype, field, {
      configurable: true,
      set(this: object, value: unknown) {
        made.set(field, this);
        Object.defineProperty(this, field, { value, writable: true, enumerable: true, configurable: true });
      },
    });
  }
  try {
    const pdf = await getDocumentProxy(new TextEncoder().encode(SAMPLE), { verbosity: 0 });
    await (await pdf.getPage(1)).getTextContent();
    const { xref, content } = made.get('pageDict') as InnerPage;
    const objects = [...FIELDS.map((field) => made.get(field)), xref, ...(content as Stream[])];
    await pdf.loadingTask.destroy();
    const [page, evaluator, commandReader, objectTable, brotli, jpeg] = objects.map((each): unknown =>
      Object.getPrototypeOf(each),
    );
    const filter: unknown = Object.getPrototypeOf(brotli);
    return { page, evaluator, commandReader, objectTable, filter, brotli, jpeg } as Internals;
  } finally {
    for (const field of FIELDS) Reflect.deleteProperty(Object.prototype, field);
  }
}

export function dictionaryIn(outer: Dictionary | undefined, key: string): Dictionary | undefined {
  const value = outer?.get(key);
  return value instanceof Object && 'get' in value ? (value as Dictionary) : undefined;
}
