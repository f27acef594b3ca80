import { execFileSync } from 'node:child_process';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { formatKeyFile } from '../../src/core/keys/key-file';
import { bundle, DIST, OWN_TARGET } from '../lib/bundle';
import { AUDIO_MESSAGE, audioKey } from './audio';
import { DAMAGES } from './audio-damage';
import type { AudioMeasurement } from './audio-probe';
import { requireAudioTools, SECONDS, SIGNALS, sox } from './audio-signals';
import { median, printTable, times } from './figures';
import { BENCH_CACHE } from './human-text';

const FOLDER = join(BENCH_CACHE, 'audio-speed');

export async function benchAudioSpeed(): Promise<void> {
  requireAudioTools();
  await bundle([OWN_TARGET]);
  mkdirSync(FOLDER, { recursive: true });
  const [probe, speech, band, long, marked] = ['probe.js', 'speech.wav', 'band.wav', 'long.wav', 'marked.wav'].map(
    (name) => join(FOLDER, name),
  );
  const keyFile = join(FOLDER, 'key.json');
  writeFileSync(keyFile, formatKeyFile(audioKey(0)));
  // Built as the product is, and run in a new process each time, so that warming up and peak memory are one run's.
  buildSync({ entryPoints: [join(__dirname, 'audio-probe.ts')], outfile: probe, bundle: true, platform: 'node' });
  const row = (name: string, input: string, copies: number): string[] => {
    const measure = (...args: string[]): string => {
      const output = execFileSync(process.execPath, [probe, JSON.stringify(audioKey(0)), ...args]);
      const { seconds, peakBytes } = JSON.parse(output.toString()) as AudioMeasurement;
      return `${Math.round((copies * SECONDS) / seconds)}×, ${Math.round(peakBytes / 2 ** 20)} MB`;
    };
    const message = AUDIO_MESSAGE.toString();
    const command = (): number => secondsFor('payload', 'embed', input, marked, '--key', keyFile, '--message', message);
    const whole = `${Math.round((copies * SECONDS) / median(times(copies === 1 ? 5 : 1, command)))}×`;
    return [name, measure(input, marked, message), whole, measure(marked), measure(input)];
  };
  SIGNALS.Speech(speech, 0);
  SIGNALS.Band(band, 0);
  const rows = [
    row('1 min, 22.05 kHz mono', speech, 1),
    row('1 min, MP3, 44.1 kHz stereo', DAMAGES['MP3, 128 kbit/s'](band, band), 1),
    ...[1, 10, 60].map((copies) => {
      sox(band, long, 'repeat', copies - 1);
      return row(`${copies} min, 44.1 kHz stereo`, long, copies);
    }),
  ];
  printTable(
    'Audio: times real time, and peak memory',
    ['Input', 'Embed, with its checks', 'The whole command', 'Read the marked WAV', 'Search the unmarked input'],
    rows,
  );
  rmSync(FOLDER, { recursive: true });
}

function secondsFor(...args: readonly string[]): number {
  const started = performance.now();
  execFileSync(process.execPath, [join(DIST, 'cli.js'), ...args], { stdio: 'pipe' });
  return (performance.now() - started) / 1000;
}
