import { createReadStream } from 'node:fs';
import { Readable } from 'node:stream';
import { checkEncoding } from '../core/text/decode';
import { type Log, recordsIn } from '../formats/records/stream';
import { type FileOutcome, type RecordsJob, refuseIfGeneral, type ScanSettings, settingsOf } from './scan-protocol';
import { runOnThreads } from './thread-pool';

/** A file, or bytes under its name. */
export interface LogTarget {
  readonly path: string;
  readonly bytes?: Uint8Array | AsyncIterable<Uint8Array>;
  readonly encoding?: string;
}

export interface RecordsRequest extends ScanSettings, LogTarget {
  readonly field: string;
}

const CHUNK_BYTES = 1 << 17;
const MAX_BATCH = 256;

export function openLog({ path, bytes, encoding }: LogTarget): Log {
  if (encoding !== undefined) checkEncoding(encoding);
  const given = bytes instanceof Uint8Array ? Readable.from([bytes]) : bytes;
  return { name: path, encoding, bytes: given ?? createReadStream(path, { highWaterMark: CHUNK_BYTES }) };
}

/** Checks each record of a log as a document of its own, and reports them in order. Only a few are held at a time. */
export function scanRecords(
  request: RecordsRequest,
  onOutcomes: (outcomes: readonly FileOutcome[]) => void | Promise<void>,
  signal?: AbortSignal,
): Promise<void> {
  const { path, field } = request;
  async function* jobs(): AsyncGenerator<RecordsJob> {
    let first = 1;
    for await (const records of recordsIn(openLog(request), field)) {
      for (let at = 0; at < records.length; at += MAX_BATCH)
        yield { path, first: first + at, records: records.slice(at, at + MAX_BATCH) };
      first += records.length;
    }
  }
  return runOnThreads<RecordsJob, FileOutcome[]>(
    {
      jobs: jobs(),
      lead: 4,
      resultOfCrash: ({ first, records }, cause) =>
        records.map((_, at) => ({
          kind: 'failed',
          path,
          failure: { code: 'bad-input', message: `Record ${first + at} of ${path} could not be checked: ${cause}` },
        })),
      onResult: (outcomes) => onOutcomes(outcomes.map(refuseIfGeneral)),
    },
    settingsOf(request),
    signal,
  );
}
