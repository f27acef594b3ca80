import { type FileHandle, open } from 'node:fs/promises';
import * as z from 'zod';
import { FiligreeError } from '../../core/errors';
import { fromHalves } from '../half-floats';

/** Read a part at a time, since the whole may not fit in memory. A vector is one row. */
export interface Matrix {
  readonly rows: number;
  readonly columns: number;
  read(firstRow: number, count: number): Promise<Float32Array>;
}

/** A model's weights under transformers' names. */
export type Weights = ReadonlyMap<string, Matrix>;

const MAX_HEADER_BYTES = 100_000_000;
const size = z.int().nonnegative();
const entry = z.object({ dtype: z.string(), shape: z.array(size), data_offsets: z.tuple([size, size]) });

const NUMBER_TYPES: Readonly<Partial<Record<string, { bytes: number; decode(buffer: ArrayBuffer): Float32Array }>>> = {
  F32: { bytes: 4, decode: (buffer) => new Float32Array(buffer) },
  F16: { bytes: 2, decode: (buffer) => fromHalves(new Uint16Array(buffer)) },
  BF16: {
    bytes: 2,
    decode(buffer) {
      const halves = new Uint16Array(buffer);
      const bits = new Uint32Array(halves.length);
      for (let at = 0; at < halves.length; at++) bits[at] = halves[at] << 16;
      return new Float32Array(bits.buffer);
    },
  },
};

const WHOLE = 'model.safetensors';
export const SHARD_INDEX = 'model.safetensors.index.json';
const USUAL_SHARD = /^model(\.safetensors)?-\d+-of-\d+\.safetensors$/;
/** Plain names only, since they are joined to a folder's. */
const shardIndex = z.object({ weight_map: z.record(z.string(), z.string().regex(/^\w[\w.-]*\.safetensors$/)) });

export function holdsSafetensors(files: readonly string[]): boolean {
  // An export may come with the index of weights that it has left out.
  const isIndexed = files.includes(SHARD_INDEX) && files.some((file) => file.endsWith('.safetensors'));
  return isIndexed || files.some((file) => file === WHOLE || USUAL_SHARD.test(file));
}

/**
 * The weights that transformers would load, out of the files in a folder or a Hub repository. The index decides, since
 * shards may have any name, and those of an earlier save may lie beside them.
 */
export async function safetensorsAmong(
  files: readonly string[],
  readIndex: () => unknown,
  model: string,
): Promise<string[]> {
  if (files.includes(WHOLE)) return [WHOLE];
  if (!files.includes(SHARD_INDEX)) return files.filter((file) => USUAL_SHARD.test(file));
  const shards = [...new Set(Object.values(shardIndex.safeParse(await readIndex()).data?.weight_map ?? {}))];
  const missing = shards.find((shard) => !files.includes(shard));
  if (shards.length > 0 && missing === undefined) return shards;
  const cause = missing ? `names ${missing}, which is not there` : 'is no list of safetensors files beside it';
  throw new FiligreeError('model-missing', `The ${SHARD_INDEX} of ${model} ${cause}. Get a whole copy of the model.`);
}

export async function withSafetensors<T>(paths: readonly string[], work: (weights: Weights) => Promise<T>): Promise<T> {
  const files: FileHandle[] = [];
  try {
    const weights = new Map<string, Matrix>();
    for (const path of paths) {
      const file = await open(path);
      files.push(file);
      for (const [name, matrix] of await listMatrices(file, path)) weights.set(name, matrix);
    }
    return await work(weights);
  } finally {
    await Promise.all(files.map((file) => file.close()));
  }
}

async function listMatrices(file: FileHandle, path: string): Promise<[string, Matrix][]> {
  const refuse = (cause: string): never => {
    throw new FiligreeError('model-corrupt', `${path} ${cause}. Replace it with a fresh copy.`);
  };
  const read = async (position: number, length: number): Promise<ArrayBuffer> => {
    const bytes = new Uint8Array(length);
    return (await file.read(bytes, 0, length, position)).bytesRead === length ? bytes.buffer : refuse('is cut short');
  };
  const lead = Buffer.from(await read(0, 8));
  if (lead.toString() === 'version ') refuse('is only a Git LFS pointer to the weights');
  const headerBytes = Number(lead.readBigUInt64LE());
  if (headerBytes > MAX_HEADER_BYTES) refuse('is not a safetensors file');
  const header = parseHeader(await read(8, headerBytes)) ?? refuse('is not a safetensors file');
  const { size: fileBytes } = await file.stat();

  return Object.entries(header).map(([name, { dtype, shape, data_offsets: offsets }]) => {
    const [start, end] = offsets.map((offset) => 8 + headerBytes + offset);
    const columns = shape.at(-1) ?? 1;
    const rows = shape.slice(0, -1).reduce((a, b) => a * b, 1);
    const type = NUMBER_TYPES[dtype];
    if (end > fileBytes) refuse('is cut short');
    if (type && end - start !== rows * columns * type.bytes) refuse('has a damaged table of its weights');
    const readRows = async (firstRow: number, count: number): Promise<Float32Array> => {
      if (type) return type.decode(await read(start + firstRow * columns * type.bytes, count * columns * type.bytes));
      throw new FiligreeError(
        'model-missing',
        `${path} holds weights of type ${dtype.slice(0, 12)}. Choose the model in its 16-bit or 32-bit form.`,
      );
    };
    return [name, { rows, columns, read: readRows }];
  });
}

function parseHeader(bytes: ArrayBuffer): Record<string, z.infer<typeof entry>> | undefined {
  try {
    const header = JSON.parse(Buffer.from(bytes).toString()) as Record<string, unknown>;
    delete header.__metadata__;
    return z.record(z.string(), entry).parse(header);
  } catch {
    return undefined;
  }
}
