// One measurement in a process of its own: speed-probe FILE KEY_JSON WITH_BASELINE
import { readFileSync } from 'node:fs';
import { detect } from '../../src/core/detection/detect';
import type { Key } from '../../src/core/keys/key';
import { median, times } from './figures';

export interface Measurement {
  readonly passages: number;
  readonly scanMs: number;
  readonly baselineMs: number | undefined;
  /** Of the whole process, after reading the file and scanning it once. */
  readonly peakBytes: number;
}

const ROUNDS = 11;

const [path, keyJson, withBaseline] = process.argv.slice(2);
const text = readFileSync(path).toString();
const keys = [JSON.parse(keyJson) as Key];

function time(work: () => unknown): number {
  gc?.();
  const started = performance.now();
  work();
  return performance.now() - started;
}

const passages = detect(text, keys).passages.length;
const peakBytes = 1024 * process.resourceUsage().maxRSS;
const rounds = times(ROUNDS, () => ({
  scan: time(() => detect(text, keys)),
  baseline: withBaseline === 'true' ? time(() => text.toLowerCase().match(/[\p{L}\p{N}]+/gu)) : 0,
}));
const measurement: Measurement = {
  passages,
  peakBytes,
  scanMs: median(rounds.map(({ scan }) => scan)),
  baselineMs: median(rounds.map(({ baseline }) => baseline)) || undefined,
};
console.log(JSON.stringify(measurement));
