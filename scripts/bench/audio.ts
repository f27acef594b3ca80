import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { hasCode } from '../../src/core/errors';
import { type Key, validateKey } from '../../src/core/keys/key';
import { mean } from '../../src/core/stats/sum';
import { type AudioEmbedding, embedAudio, readAudio } from '../../src/messages/audio';
import { DAMAGES } from './audio-damage';
import { requireAudioTools, SIGNALS } from './audio-signals';
import { printTable, times } from './figures';
import { BENCH_CACHE } from './human-text';

export const AUDIO_MESSAGE = Buffer.from('This is your watermark');
const FOLDER = join(BENCH_CACHE, 'audio');
const CLIPS = 3;
const WRONG_KEYS = 50;
const CLASSIC_DAMAGES = ['None', 'MP3, 128 kbit/s', 'Volume × 0.1', 'Mixed down to mono', 'First sample cut'];

interface Clip {
  readonly key: Key;
  readonly original: string;
  readonly marked: string;
  /** Undefined if the message was refused. */
  readonly embedding: AudioEmbedding | undefined;
}

export function audioKey(index: number): Key {
  const params = { secret: index.toString(16).padStart(32, 'a') };
  return validateKey({ filigree: 1, name: `key ${index}`, scheme: 'filigree-1', params }, 'The benchmark key');
}

export async function benchAudio(): Promise<void> {
  requireAudioTools();
  mkdirSync(FOLDER, { recursive: true });
  const [shaped, classic]: Clip[][][] = [[], []];
  for (const [kind, write] of Object.values(SIGNALS).entries()) {
    const originals = times(CLIPS, (seed) => join(FOLDER, `${kind}-${seed}.wav`));
    originals.forEach((path, seed) => write(path, seed));
    shaped.push(await markAll(originals, CLIPS * kind, false));
    classic.push(await markAll(originals, CLIPS * kind, true));
  }
  const headings = ['', ...Object.keys(SIGNALS)];
  printTable(`Audio, default method: clips read, of ${CLIPS}`, headings, [
    figureRow('Lowest SNR, dB', shaped, (all) => Math.min(...all.map(({ snrDb }) => snrDb)).toFixed(1)),
    ...(await damageRows(Object.keys(DAMAGES), shaped)),
  ]);
  const errors = (rates: number[]): string => `${(100 * mean(rates)).toFixed(2)}%`;
  printTable(`Audio, classic method: clips read, of ${CLIPS}`, headings, [
    figureRow('Lowest SNR, dB', classic, (all) => Math.min(...all.map(({ snrDb }) => snrDb)).toFixed(1)),
    figureRow('Frames misread', classic, (all) => errors(all.map(({ rawBitErrorRate }) => rawBitErrorRate))),
    ...(await damageRows(CLASSIC_DAMAGES, classic)),
  ]);
  const marked = (clips: Clip[][]): string[] => clips.flat().flatMap((clip) => (clip.embedding ? clip.marked : []));
  printTable(
    'Audio: messages that should not be found',
    ['Input', 'Pairs of clip and key', 'Messages found'],
    [
      ['Unmarked', ...(await falseFindings(shaped.flat().map(({ original }) => original)))],
      ['Default mark, wrong key', ...(await falseFindings(marked(shaped)))],
      ['Classic mark, wrong key', ...(await falseFindings(marked(classic)))],
    ],
  );
  rmSync(FOLDER, { recursive: true });
}

async function markAll(originals: readonly string[], firstKey: number, isClassic: boolean): Promise<Clip[]> {
  const clips: Clip[] = [];
  for (const [index, original] of originals.entries()) {
    const [key, marked] = [audioKey(firstKey + index), `${original}.${isClassic ? 'classic' : 'shaped'}.wav`];
    const embedding = await embedAudio(original, marked, key, AUDIO_MESSAGE, isClassic ? { classic: {} } : {}).catch(
      (error: unknown) => {
        if (hasCode(error, 'bad-input')) return undefined;
        throw error;
      },
    );
    clips.push({ key, original, marked, embedding });
  }
  return clips;
}

function figureRow(name: string, kinds: readonly Clip[][], figure: (all: AudioEmbedding[]) => string): string[] {
  return [name, ...kinds.map((clips) => figure(clips.flatMap(({ embedding }) => embedding ?? [])))];
}

async function damageRows(names: readonly string[], kinds: readonly Clip[][]): Promise<(string | number)[][]> {
  const rows = [];
  for (const name of names) {
    const counts = [];
    for (const clips of kinds) {
      let count = 0;
      for (const { key, marked } of clips.filter(({ embedding }) => embedding)) {
        const found = await readAudio(DAMAGES[name](marked, join(FOLDER, 'damaged')), [key]);
        if (found.some(({ message }) => !message.equals(AUDIO_MESSAGE))) throw new Error(`${name}: a wrong message.`);
        count += found.length;
      }
      counts.push(count);
    }
    rows.push([name, ...counts]);
  }
  return rows;
}

async function falseFindings(paths: readonly string[]): Promise<number[]> {
  let found = 0;
  for (const [index, path] of paths.entries()) {
    const keys = times(WRONG_KEYS, (n) => audioKey(1000 + WRONG_KEYS * index + n));
    found += (await readAudio(path, keys)).length;
  }
  return [paths.length * WRONG_KEYS, found];
}
