// Reading the bodies of requests and replies.
import { pipeline, type Readable, type Transform } from 'node:stream';
import { createBrotliDecompress, createUnzip } from 'node:zlib';
import { tooLarge } from '../problems';

const DECODERS: Readonly<Partial<Record<string, () => Transform>>> = {
  gzip: createUnzip,
  'x-gzip': createUnzip,
  deflate: createUnzip,
  br: createBrotliDecompress,
};

/** Undefined for an encoding that is not known here. */
export function decoded(body: Readable, encoding: string | string[] = 'identity'): Readable | undefined {
  const name = String(encoding).toLowerCase();
  if (name === 'identity') return body;
  // An error reaches whoever reads the result.
  return Object.hasOwn(DECODERS, name)
    ? pipeline(body, (DECODERS[name] as () => Transform)(), () => undefined)
    : undefined;
}

/** Past the limit it leaves the stream open, so that a client can still be told why. */
export function readAll(body: Readable, maxBytes: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let length = 0;
    body
      .on('data', (chunk: Buffer) => {
        if ((length += chunk.length) <= maxBytes) return void chunks.push(chunk);
        body.pause();
        reject(tooLarge(maxBytes));
      })
      .on('end', () => resolve(Buffer.concat(chunks)))
      .on('error', reject);
  });
}
