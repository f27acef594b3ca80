import { setImmediate as nextTurn } from 'node:timers/promises';
import { marksTokens } from '../core/keys/key';
import { requireKnownEncoding } from '../core/text/decode';
import { mayHoldFiles } from '../formats/read';
import { labelOf, type SourceDocument } from '../sources/document';
import { peekAt } from '../sources/read-file';
import { documentsIn } from '../sources/source';
import { Checker } from './checker';
import { type Outcome, refuseIfGeneral, type ScanProgress, type ScanRequest, settingsOf } from './scan-protocol';

/** Up to this, the work takes about as long as starting a thread would. */
const QUICK = { files: 100, bytes: 2 ** 21, bytesAsTokens: 2 ** 15 };
/** Long enough that messages cost little, and short enough that progress shows and the threads end together. */
const BATCH_MS = 8;
const MAX_BATCH = 256;

type Batch = readonly SourceDocument[];

/** Checks a source's documents and reports them in order. With `ownChecker`, all are checked on this thread. */
export async function scan(
  request: ScanRequest,
  onProgress: (progress: ScanProgress) => void | Promise<void>,
  signal?: AbortSignal,
  ownChecker?: Checker,
): Promise<void> {
  if (request.encoding !== undefined) requireKnownEncoding(request.encoding);
  const isLog = request.field !== undefined;
  let total = 0;
  const report = (byDocument: readonly Outcome[][]): void | Promise<void> => {
    const outcomes = byDocument.flat().map(refuseIfGeneral);
    total += outcomes.length - byDocument.length;
    return onProgress({ outcomes, total: isLog ? undefined : total });
  };
  const groups = documentsIn(request, (more) => (total += more), signal);
  // A log may still be arriving, and only the threads can be stopped while they wait for it.
  let first = isLog ? [] : (((await groups.next()).value ?? []) as Batch);
  async function* all(): AsyncGenerator<Batch> {
    yield first;
    yield* groups;
  }
  if (!isLog) await report([]);

  if (ownChecker ?? (!isLog && first.length === total && isQuick(first, request))) {
    const checker = ownChecker ?? new Checker(request);
    let isFirst = true;
    for await (const group of all()) {
      for (const document of group) {
        if (!isFirst) await nextTurn();
        isFirst = false;
        signal?.throwIfAborted();
        await report([await checker.outcomesOf(document)]);
      }
    }
    return;
  }
  const { runOnThreads, THREADS } = await import('./thread-pool');
  // A file that is alone may use the threads that other files would have had.
  if (first.length === 1 && total === 1 && !first[0].allowance) first = [{ ...first[0], spareThreads: THREADS - 1 }];
  await runOnThreads<Batch, Outcome[][]>(
    { jobs: batchesOf(all(), isLog), lead: isLog ? 4 : Infinity, resultOfCrash, onResult: report },
    settingsOf(request),
    signal,
  );
}

function isQuick(documents: Batch, { keys }: ScanRequest): boolean {
  let left = keys.some(marksTokens) ? QUICK.bytesAsTokens : QUICK.bytes;
  const fits = (document: SourceDocument): boolean => {
    const file = peekAt(document);
    // The size of a pipe or a packed file does not tell how long it takes.
    return file !== undefined && !mayHoldFiles(file.head, labelOf(document)) && (left -= file.size) >= 0;
  };
  return documents.length <= QUICK.files && documents.every(fits);
}

/** Batches of files grow while the threads ask for them often, and shrink when they do not. */
async function* batchesOf(groups: AsyncIterable<Batch>, isLog: boolean): AsyncGenerator<Batch> {
  for await (const group of groups) {
    for (let from = 0, size = isLog ? MAX_BATCH : 1; from < group.length;) {
      const given = performance.now();
      yield group.slice(from, (from += size)).map(withOwnBytes);
      if (isLog) continue;
      const waited = performance.now() - given;
      const wanted = waited < BATCH_MS ? 2 * size : waited > 4 * BATCH_MS ? size >> 2 : size;
      size = Math.max(1, Math.min(wanted, MAX_BATCH, (group.length - from) >> 4));
    }
  }
}

/** A thread that is sent a part of a buffer gets a copy of all of it, which may be a whole archive. */
function withOwnBytes(document: SourceDocument): SourceDocument {
  const { content, change } = document;
  const own = (bytes: Uint8Array): Uint8Array =>
    bytes.buffer.byteLength > 2 * bytes.length ? new Uint8Array(bytes) : bytes;
  return {
    ...document,
    ...(content && 'bytes' in content && { content: { bytes: own(content.bytes) } }),
    ...(change && {
      change: { ...change, earlier: change.earlier.map((old) => (typeof old === 'string' ? old : own(old))) },
    }),
  };
}

/** The documents of a batch are tried again one by one, so that only the one at fault fails. */
async function resultOfCrash(
  batch: Batch,
  cause: string,
  run: (batch: Batch) => Promise<Outcome[][]>,
): Promise<Outcome[][]> {
  const [only] = batch;
  const message = `${labelOf(only)} could not be checked: ${cause}`;
  if (batch.length === 1) return [[{ kind: 'failed', origin: only.origin, failure: { code: 'bad-input', message } }]];
  const outcomes: Outcome[][] = [];
  for (const document of batch) outcomes.push(...(await run([document])));
  return outcomes;
}
