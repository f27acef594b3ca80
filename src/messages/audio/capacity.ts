import { FiligreeError } from '../../core/errors';
import { TAG_BYTES } from '../seal';
import { type ClassicSettings, classicSettings, framesFor, framingOf } from './classic/format';
import { withAudio } from './containers/open';
import type { AudioSource } from './containers/source';
import { MAX_MESSAGE_BYTES } from './method';
import type { Watch } from './progress';

export interface AudioCapacity {
  /** The longest message that the length allows. Sound that hides little, such as silence or hiss, holds less. */
  readonly bytes: number;
  readonly seconds: number;
  readonly sampleRate: number;
  readonly channels: number;
}

export interface CapacityOptions extends Watch {
  /** Chooses the classic method. Settings that are left out take their defaults. */
  readonly classic?: Partial<ClassicSettings>;
}

/** Of the message and its tag, under the default method. */
const BYTES_PER_SECOND = 2;

export async function audioCapacity(path: string, { classic, ...watch }: CapacityOptions = {}): Promise<AudioCapacity> {
  const settings = classic && classicSettings(classic);
  return withAudio(path, watch, (source) => capacityOf(source, settings));
}

export function capacityOf(source: AudioSource, classic: ClassicSettings | undefined): AudioCapacity {
  const { sampleRate, channels } = source.format;
  let bytes = MAX_MESSAGE_BYTES;
  while (bytes > 0 && samplesFor(bytes, sampleRate, classic) > source.length) bytes--;
  return { bytes, seconds: source.length / sampleRate, sampleRate, channels };
}

export function requireMessageSize(bytes: number): void {
  if (bytes === 0) throw new FiligreeError('bad-input', 'The message is empty. Give one to embed.');
  if (bytes > MAX_MESSAGE_BYTES) {
    throw new FiligreeError(
      'too-large',
      `The message has ${bytes} bytes, and audio carries at most ${MAX_MESSAGE_BYTES}. Shorten it.`,
    );
  }
}

export function requireFits(
  bytes: number,
  room: AudioCapacity,
  classic: ClassicSettings | undefined,
  path: string,
): void {
  if (bytes <= room.bytes) return;
  const needed = Math.ceil((10 * samplesFor(bytes, room.sampleRate, classic)) / room.sampleRate) / 10;
  throw new FiligreeError(
    'too-large',
    `${path} is too short: a ${bytes}-byte message needs ${needed} s, and its ${Math.floor(10 * room.seconds) / 10} s hold ${room.bytes} bytes. Use a longer recording or a shorter message.`,
  );
}

function samplesFor(bytes: number, sampleRate: number, classic: ClassicSettings | undefined): number {
  if (!classic) return Math.ceil((sampleRate * (TAG_BYTES + bytes)) / BYTES_PER_SECOND);
  const { size, hop } = framingOf(classic);
  return size + hop * (framesFor(bytes, classic) - 1);
}
