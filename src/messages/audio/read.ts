import { type Key, noKeyError } from '../../core/keys/key';
import { type ClassicSettings, classicSettings } from './classic/format';
import { ClassicReader } from './classic/reader';
import { withAudio } from './containers/open';
import type { Decoded } from './method';
import { type Watch, watchedBlocks } from './progress';
import { type Block, mixDown } from './samples';
import { ShapedReader } from './shaped/reader';

type AudioMethod = 'shaped' | 'classic';

export interface AudioMessage extends Decoded {
  readonly key: Key;
  readonly method: AudioMethod;
}

export interface ReadAudioOptions extends Watch {
  /** The settings that a classic mark was made with, if not the defaults. Both methods are always tried. */
  readonly classic?: Partial<ClassicSettings>;
}

/** The messages under these keys, at most one for each key and method. */
export async function readAudio(
  path: string,
  keys: readonly Key[],
  options: ReadAudioOptions = {},
): Promise<AudioMessage[]> {
  if (keys.length === 0) throw noKeyError();
  const settings = classicSettings(options.classic);
  return withAudio(path, options, async (source) => {
    async function readAs(toMono: (block: Block) => Float32Array): Promise<AudioMessage[]> {
      const [shaped, classic] = [new ShapedReader(keys, source.format.sampleRate), new ClassicReader(keys, settings)];
      for await (const block of watchedBlocks(source, 'reading', options)) {
        const samples = toMono(block);
        shaped.push(samples);
        classic.push(samples);
      }
      const named = (method: AudioMethod, decodedByKey: readonly (Decoded | undefined)[]): AudioMessage[] =>
        decodedByKey.flatMap((decoded, index) => (decoded ? [{ ...decoded, key: keys[index], method }] : []));
      return [...named('shaped', shaped.finish()), ...named('classic', classic.finish())];
    }

    const messages = await readAs(mixDown);
    // A miswired cable or an editor can invert one channel, and the mark then cancels in their sum.
    return messages.length > 0 || source.format.channels !== 2
      ? messages
      : readAs(([left, right]) => mixDown([left, right.map((sample) => -sample)]));
  });
}
