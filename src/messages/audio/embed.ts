import { SampleFormat } from '@echogarden/wave-codec';
import { FiligreeError } from '../../core/errors';
import type { Key } from '../../core/keys/key';
import { requireSafeDestination, replaceFile } from '../../files/replace-file';
import { applyMarker } from './apply-marker';
import { type AudioCapacity, capacityOf, requireFits, requireMessageSize } from './capacity';
import { type ClassicSettings, classicSettings } from './classic/format';
import { createClassicMarker } from './classic/marker';
import { ClassicReader } from './classic/reader';
import { withAudio } from './containers/open';
import type { AudioSource } from './containers/source';
import { requireFitsWav, type MarkedBlock, writeWav } from './containers/write-wav';
import type { Decoded, Marker, Reader } from './method';
import { type Watch, watchedBlocks } from './progress';
import { energyOf, mixDown } from './samples';
import { fitToEightBits, FLATTENING } from './shaped/eight-bit';
import { createShapedMarker } from './shaped/marker';
import { ShapedReader } from './shaped/reader';
import { ENERGY_SHARE } from './shaped/shaper';

export interface EmbedAudioOptions extends Watch {
  /** Chooses the classic method. Settings that are left out take their defaults. */
  readonly classic?: Partial<ClassicSettings>;
  /** Lets the output be the input. */
  readonly overwriteInput?: boolean;
}

export interface AudioEmbedding {
  readonly capacity: AudioCapacity;
  /** The recording's energy over that of the change to it, as stored. */
  readonly snrDb: number;
  /** In reading back, before error correction or before the repetitions were combined. */
  readonly rawBitErrorRate: number;
  /** For the classic method, with the repetitions combined. */
  readonly bitErrorRate?: number;
}

interface Job {
  readonly input: string;
  readonly key: Key;
  readonly message: Uint8Array;
  readonly watch: Watch;
}

type Outcome = Omit<AudioEmbedding, 'capacity'>;

const MIN_SNR_DB = 30.5;
const MAX_TRIES = 4;

/** Writes a WAV copy of `input` that carries the message. `output` changes only once the copy has been read back. */
export async function embedAudio(
  input: string,
  output: string,
  key: Key,
  message: Uint8Array,
  options: EmbedAudioOptions = {},
): Promise<AudioEmbedding> {
  const classic = options.classic && classicSettings(options.classic);
  const job = { input, key, message, watch: options };
  requireMessageSize(message.length);
  if (/\.(mp3|flac|ogg|opus|m4a|aac|aiff?)$/i.test(output)) {
    throw new FiligreeError('bad-input', `${output} would hold WAV audio under another format's name. End it in .wav.`);
  }
  await requireSafeDestination(input, output, options.overwriteInput ?? false);
  // The input is closed before the draft takes its place, which Windows needs when they are one file.
  return replaceFile(output, (draft) =>
    withAudio(input, options, async (source) => {
      const capacity = capacityOf(source, classic);
      requireFits(message.length, capacity, classic, input);
      requireFitsWav(source, input);
      const level = await inspect(job, source, classicSettings(classic));
      const outcome = classic ? embedClassic(job, source, draft, classic, level) : embedShaped(job, source, draft);
      return { capacity, ...(await outcome) };
    }),
  );
}

/** Refuses a recording that cannot take this key's mark, and returns its RMS level. */
async function inspect({ input, key, watch }: Job, source: AudioSource, classic: ClassicSettings): Promise<number> {
  const readers = [new ShapedReader([key], source.format.sampleRate), new ClassicReader([key], classic)];
  let [energy, count] = [0, 0];
  for await (const block of watchedBlocks(source, 'checking', watch)) {
    const mono = mixDown(block);
    for (const reader of readers) reader.push(mono);
    for (const samples of block) energy += energyOf(samples);
    count += block.length * mono.length;
  }
  if (energy === 0) throw new FiligreeError('bad-input', `${input} is silent. A message needs sound to hide in.`);
  if (readers.some((reader) => reader.finish()[0])) {
    throw new FiligreeError(
      'bad-input',
      `${input} already carries a message under the key "${key.name}". Start from the unmarked recording.`,
    );
  }
  return Math.sqrt(energy / count);
}

async function embedShaped(job: Job, source: AudioSource, draft: string): Promise<Outcome> {
  let [snrDb, share] = [-Infinity, ENERGY_SHARE];
  const isEightBit = source.format.bitDepth === 8 && source.format.sampleFormat === SampleFormat.PCM;
  // Rounding can add more than was planned, as in a very quiet recording.
  for (let tries = 0; tries < MAX_TRIES && snrDb < MIN_SNR_DB; tries++) {
    const marker = createShapedMarker(job.key, job.message, source.format, isEightBit ? FLATTENING * share : share);
    const blocks = markedBlocks(job, source, marker);
    snrDb = await writeWav(draft, source, isEightBit ? fitToEightBits(blocks, share) : blocks);
    share *= 10 ** ((snrDb - MIN_SNR_DB - 0.3) / 10);
  }
  const reader = new ShapedReader([job.key], source.format.sampleRate);
  const decoded = snrDb >= MIN_SNR_DB && (await readBack(job, draft, reader));
  if (decoded) return { snrDb, rawBitErrorRate: decoded.rawBitErrorRate };
  throw new FiligreeError(
    'bad-input',
    `${job.input} is too quiet or too much like hiss to hide this message, so nothing was written. Use a longer recording or a shorter message.`,
  );
}

async function embedClassic(
  job: Job,
  source: AudioSource,
  draft: string,
  settings: ClassicSettings,
  level: number,
): Promise<Outcome> {
  const marker = createClassicMarker(job.key, job.message, settings, level);
  const snrDb = await writeWav(draft, source, markedBlocks(job, source, marker));
  const reader = new ClassicReader([job.key], settings);
  const decoded = await readBack(job, draft, reader);
  const bitErrorRate = reader.bitErrorRate(job.message);
  if (decoded) return { snrDb, rawBitErrorRate: decoded.rawBitErrorRate, bitErrorRate };
  throw new FiligreeError(
    'bad-input',
    `The message read back from ${job.input} with a bit error rate of ${(100 * bitErrorRate).toFixed(1)}% at an SNR of ${snrDb.toFixed(1)} dB, so nothing was written. Raise the strength or the repetitions, or use the default method.`,
  );
}

function markedBlocks({ watch }: Job, source: AudioSource, marker: Marker): AsyncIterable<MarkedBlock> {
  return applyMarker(watchedBlocks(source, 'embedding', watch), source.format.channels, marker);
}

function readBack({ message, watch }: Job, draft: string, reader: Reader): Promise<Decoded | undefined> {
  return withAudio(draft, { signal: watch.signal }, async (written) => {
    for await (const block of watchedBlocks(written, 'verifying', watch)) reader.push(mixDown(block));
    const [decoded] = reader.finish();
    return decoded?.message.equals(message) ? decoded : undefined;
  });
}
