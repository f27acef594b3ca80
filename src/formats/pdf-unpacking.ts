// Counts what pdf.js unpacks against the file's allowance. Pictures are never unpacked, so they cost nothing.
import { brotliDecompressSync, constants, inflateSync } from 'node:zlib';
import { type Allowance, bytesLeft, spend } from './allowance';
import { type Dictionary, dictionaryIn, type InnerPage, type Internals, type Stream } from './pdf-internals';

/** Nearly every stream unpacks to less. */
const USUAL_SIZE = 1 << 21;
const MAX_FORM_DEPTH = 32;

/** The bytes that one PDF has unpacked. Some are given back, so the allowance hears only of the total. */
export class Meter {
  used = 0;
  /** Streams whose bytes or checksum were wrong. One that only lacks its checksum is none. */
  faults = 0;

  constructor(private readonly allowance: Allowance) {}

  get left(): number {
    return Math.max(0, bytesLeft(this.allowance) - this.used);
  }

  /** pdf.js takes this error for damage and goes on, so callers add 0 to hear of it again. */
  add(bytes: number): void {
    if ((this.used += bytes) > bytesLeft(this.allowance)) spend(this.allowance, this.used);
  }
}

export function meterStreams({ filter, brotli, jpeg }: Internals, meterNow: () => Meter): void {
  // All filters that are written in JavaScript grow by this. Its own would start at the size of the packed stream.
  filter.ensureBuffer = function (length) {
    const old = this.buffer;
    if (length <= old.length) return old;
    const size = Math.max(length, 2 * old.length, 512);
    // Both are in memory for a moment.
    meterNow().add(size);
    meterNow().add(-old.length);
    (this.buffer = new Uint8Array(size)).set(old);
    return this.buffer;
  };
  filter.asyncGetBytesFromDecompressionStream = async function (method) {
    this.stream.reset();
    const compressed = await bytesOf(this.stream);
    return { decompressed: unpack(compressed, method, meterNow()), compressed };
  };
  brotli.readBlock = function () {
    const bytes = unpack(this.stream.getBytes(), 'brotli', meterNow());
    if (!bytes) throw new Error('A stream is damaged.');
    [this.buffer, this.bufferLength, this.eof] = [bytes, bytes.length, true];
  };
  // Only a font or the like that claims to be a JPEG gets here.
  jpeg.readBlock = function () {
    this.eof = true;
  };
}

async function bytesOf(stream: Stream): Promise<Uint8Array> {
  return (stream.isAsync ? await stream.asyncGetBytes() : null) ?? stream.getBytes();
}

/** Null if it is damaged. pdf.js then saves what it can. */
function unpack(packed: Uint8Array, method: string, meter: Meter): Uint8Array | null {
  // A large one gets a single chunk, since joining chunks would double the memory. Its unused end is never touched.
  for (const [most, chunkSize] of [
    [Math.min(USUAL_SIZE, meter.left), constants.Z_DEFAULT_CHUNK],
    [meter.left, meter.left + constants.Z_MIN_CHUNK],
  ]) {
    const options = { maxOutputLength: most + 1, chunkSize };
    let bytes;
    try {
      bytes = method === 'brotli' ? brotliDecompressSync(packed, options) : inflateSync(packed, options);
    } catch (error) {
      if (error instanceof RangeError) continue;
      if ((error as NodeJS.ErrnoException).code === 'Z_DATA_ERROR') meter.faults++;
      return null;
    }
    meter.add(bytes.length);
    return new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length);
  }
  meter.add(meter.left + 1);
  return null;
}

interface Weight {
  /** With the forms that it draws. */
  readonly bytes: number;
  readonly hasText: boolean;
  readonly isDamaged: boolean;
}

/**
 * Counts the commands of pages without running them, which is many times quicker. So a PDF whose pages pass the limit
 * only together is refused before any is read.
 */
export class Scales {
  private readonly known = new Map<string, Weight>();

  constructor(private readonly meter: Meter) {}

  /** Returns whether a part of the page is missing or damaged. */
  async weighPage({ content, resources, pageDict }: InnerPage): Promise<boolean> {
    let isDamaged = false;
    for (const part of pageDict.getRaw('Contents') ? [content].flat() : [])
      isDamaged = !isStream(part) || (await this.weigh(part, resources, 0)).isDamaged || isDamaged;
    return isDamaged;
  }

  private async weigh(stream: Stream, resources: Dictionary, depth: number): Promise<Weight> {
    const [id, before] = [stream.dict?.objId ?? '', this.meter.used];
    let weight = this.known.get(id);
    if (!weight) {
      // A form may draw itself.
      this.known.set(id, { bytes: 0, hasText: false, isDamaged: false });
      this.known.set(id, (weight = await this.weighAnew(stream, resources, depth)));
    }
    this.meter.add(Math.max(0, before + weight.bytes - this.meter.used));
    return weight;
  }

  private async weighAnew(stream: Stream, outer: Dictionary, depth: number): Promise<Weight> {
    const { faults } = this.meter;
    const unpacked = stream.isImageStream ? undefined : await bytesOf(stream).catch(() => undefined);
    this.meter.add(0);
    if (!unpacked) return { bytes: 0, hasText: false, isDamaged: true };
    const commands = Buffer.from(unpacked.buffer, unpacked.byteOffset, unpacked.length);
    let [bytes, hasText] = [commands.length, commands.includes('BT')];
    // pdf.js puts an empty stream in the place of one that starts wrongly. An empty one packs into a few bytes.
    let isDamaged = (bytes === 0 && Number(stream.dict?.get('Length')) > 32) || this.meter.faults > faults;
    const resources = dictionaryIn(stream.dict, 'Resources') ?? outer;
    const forms = depth < MAX_FORM_DEPTH ? dictionaryIn(resources, 'XObject') : undefined;
    for (const [name, times] of forms ? namesDrawnBy(commands) : []) {
      const form = forms?.get(name);
      if (!isStream(form) || (form.dict?.get('Subtype') as { name?: string } | undefined)?.name !== 'Form') continue;
      const inner = await this.weigh(form, resources, depth + 1);
      // pdf.js runs a form with no text only once.
      const again = inner.hasText ? (times - 1) * inner.bytes : 0;
      this.meter.add(again);
      bytes += inner.bytes + again;
      hasText ||= inner.hasText;
      isDamaged ||= inner.isDamaged;
    }
    return { bytes, hasText, isDamaged };
  }
}

/** How often each name stands before the command `Do`. */
function namesDrawnBy(commands: Buffer): Map<string, number> {
  const counts = new Map<string, number>();
  for (let at = commands.indexOf('Do'); at >= 0; at = commands.indexOf('Do', at + 2)) {
    if (commands[at - 1] > 0x20) continue;
    const name = /\/([^\s/]+)\s+$/.exec(commands.toString('latin1', Math.max(0, at - 128), at))?.[1];
    if (name) counts.set(name, (counts.get(name) ?? 0) + 1);
  }
  return counts;
}

function isStream(value: unknown): value is Stream {
  return value instanceof Object && 'getBytes' in value;
}
