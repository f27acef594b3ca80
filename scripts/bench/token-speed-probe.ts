// Times one check in a process of its own.
import { readFileSync } from 'node:fs';
import { examine } from '../../src/core/detection/detect';
import { Subject } from '../../src/core/schemes/scheme';
import { applyEdit } from '../../src/worker/document-scorer';
import { keyFor } from '../conformance/vectors';
import { median } from './figures';

export interface Probe {
  readonly scheme: string;
  readonly params: string;
  readonly size: number;
  readonly tokenizer: string;
  readonly warm_up: string;
  readonly text: string;
}

export interface Timing {
  readonly tokens: number;
  readonly seconds: number;
  /** A check after one more typed letter. */
  readonly editSeconds: number;
}

const probe = JSON.parse(readFileSync(process.argv[2], 'utf8')) as Probe;
const key = keyFor(probe, probe.tokenizer);

function secondsFor(subject: Subject): number {
  const started = performance.now();
  examine(subject, [key], {});
  return (performance.now() - started) / 1000;
}

secondsFor(new Subject(probe.warm_up));
let subject = new Subject(probe.text);
const seconds = secondsFor(subject);
const edits = [...'typing'].map((text, at) =>
  secondsFor((subject = applyEdit(subject, { offset: 500 + at, length: 0, text }))),
);
const tokens = key.openTokenizer?.tokenize(probe.text).ids.length ?? 0;
console.log(JSON.stringify({ tokens, seconds, editSeconds: median(edits) } satisfies Timing));
