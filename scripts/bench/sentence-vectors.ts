// The sentence model for the benches. Its vectors are kept on disk, since 10,000 texts take many minutes.
import { createHash } from 'node:crypto';
import { appendFileSync, existsSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { once } from '../../src/core/once';
import { findModel } from '../../src/downloads/find-model';
import { userModelStore } from '../../src/downloads/model-store';
import { loadSentenceModel } from '../../src/engines/local/sentence-model';
import { parseModelSource } from '../../src/engines/model-source';
import { quietSupply } from '../../src/library/arguments';
import { say } from '../lib/shell';
import { BENCH_CACHE, hashOf } from './human-text';

const AT_ONCE = 4000;
const NAME_BYTES = 12;

export function keptVectors(source: string): (sentences: readonly string[]) => Promise<Float32Array[]> {
  const path = join(BENCH_CACHE, `vectors-${hashOf(source)}.bin`);
  const nameOf = (sentence: string): Buffer => createHash('sha256').update(sentence).digest().subarray(0, NAME_BYTES);
  const known = new Map<string, Float32Array>();
  mkdirSync(BENCH_CACHE, { recursive: true });
  const kept = existsSync(path) ? Buffer.from(new Uint8Array(readFileSync(path)).buffer) : Buffer.alloc(0);
  for (let at = 0; at < kept.length;) {
    const vector = new Float32Array(kept.buffer, at + NAME_BYTES + 4, kept.readUInt32LE(at + NAME_BYTES));
    known.set(kept.toString('hex', at, at + NAME_BYTES), vector);
    at = vector.byteOffset + vector.byteLength;
  }
  const model = once(async () => {
    const supply = quietSupply(undefined, undefined, userModelStore().forSentenceModels());
    return loadSentenceModel({ ...(await findModel(parseModelSource(source, '.'), 'auto', supply)), device: 'auto' });
  });

  return async (sentences) => {
    const missing = [...new Set(sentences)].filter((sentence) => !known.has(nameOf(sentence).toString('hex')));
    for (let from = 0; from < missing.length; from += AT_ONCE) {
      if (missing.length > AT_ONCE)
        say(`Embedding sentences: ${from} of ${missing.length}. They are kept for later runs.`);
      const some = missing.slice(from, from + AT_ONCE);
      const rows = (await (await model()).embed(some)).flatMap((vector, at) => {
        known.set(nameOf(some[at]).toString('hex'), vector);
        return [nameOf(some[at]), ...[Uint32Array.of(vector.length), vector].map(({ buffer }) => Buffer.from(buffer))];
      });
      appendFileSync(path, Buffer.concat(rows));
    }
    return sentences.map((sentence) => known.get(nameOf(sentence).toString('hex')) as Float32Array);
  };
}
