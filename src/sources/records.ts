// Each record of a log as a document of its own. Only a few are held at a time, so a log may have any size.
import { createReadStream } from 'node:fs';
import { Readable } from 'node:stream';
import { constants, gunzipSync } from 'node:zlib';
import { fromFailure, toFailure } from '../core/errors';
import { type Log, recordsIn } from '../formats/records/stream';
import { ARCHIVE, TAR } from '../formats/signatures';
import { labelOf, type SourceDocument } from './document';
import { bytesOf, peekAt } from './read-file';
import { unfold } from './unfold';

const CHUNK_BYTES = 1 << 17;

export function openLog(document: SourceDocument, encoding?: string, stream?: AsyncIterable<Uint8Array>): Log {
  const { origin, content } = document;
  const given = content && 'bytes' in content ? Readable.from([content.bytes]) : stream;
  const bytes = given ?? createReadStream(origin.path, { highWaterMark: CHUNK_BYTES });
  return { name: labelOf(document), encoding, bytes };
}

/** If it is an archive, the records of each member. A log that cannot be read on ends with a document that says why. */
export async function* recordsOf(
  log: SourceDocument,
  field: string,
  encoding: string | undefined,
  stream?: AsyncIterable<Uint8Array>,
): AsyncGenerator<SourceDocument[]> {
  try {
    if (log.content && 'failure' in log.content) throw fromFailure(log.content.failure);
    const members = !stream && holdsLogs(log) && (await unfold(log, bytesOf(log, encoding), encoding));
    if (members) {
      for (const member of members) yield* recordsOf(member, field, encoding);
      return;
    }
    let count = 0;
    for await (const records of recordsIn(openLog(log, encoding, stream), field))
      yield records.map((record) => ({
        origin: { ...log.origin, record: ++count, recordLine: record.line },
        content: { record },
      }));
  } catch (error) {
    yield [{ ...log, content: { failure: toFailure(error) } }];
  }
}

/** One packed log is not unfolded, but read as it is unpacked. */
function holdsLogs(document: SourceDocument): boolean {
  const head = peekAt(document)?.head;
  if (!head || !ARCHIVE.test(head.toString('latin1', 0, 512))) return false;
  try {
    return TAR.test(gunzipSync(head, { finishFlush: constants.Z_SYNC_FLUSH }).toString('latin1', 0, 512));
  } catch {
    return head[0] !== 0x1f;
  }
}
