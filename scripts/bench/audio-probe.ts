// One measurement in a process of its own: audio-probe KEY_JSON INPUT [OUTPUT MESSAGE]. With no output it reads.
import type { Key } from '../../src/core/keys/key';
import { embedAudio, readAudio } from '../../src/messages/audio';
import { runScript } from '../lib/shell';

export interface AudioMeasurement {
  readonly seconds: number;
  readonly peakBytes: number;
}

runScript(async () => {
  const [keyJson, input, output, message] = process.argv.slice(2);
  const key = JSON.parse(keyJson) as Key;
  const started = performance.now();
  await (output ? embedAudio(input, output, key, Buffer.from(message)) : readAudio(input, [key]));
  const measurement: AudioMeasurement = {
    seconds: (performance.now() - started) / 1000,
    peakBytes: 1024 * process.resourceUsage().maxRSS,
  };
  console.log(JSON.stringify(measurement));
});
