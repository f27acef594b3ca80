import { FiligreeError } from '../errors';
import { createRandom } from '../random/uniform';
import { Subject, type Variant } from '../schemes/scheme';
import { type Example, trainBayesian, type Training } from '../schemes/synthid/training';
import { sum } from '../stats/sum';
import { type Key, validateKey } from './key';
import { type ReadyKey, variantsOf } from './variants';

export interface TrainedKey extends Omit<Training, 'weights'> {
  readonly key: Key;
  readonly variant: string;
}

const MIN_TEXTS = 4;
const MAX_TEXTS = 5000;
/** About the 200 tokens that SynthID-Text trains on. Longer texts are too easy to teach anything. */
const CHARACTERS_USED = 1000;

/** Returns the key with Bayesian weights learned from texts with and without its mark. */
export function trainKey(
  key: ReadyKey,
  marked: readonly string[],
  unmarked: readonly string[],
  seed: number,
): TrainedKey {
  const [markedSubjects, unmarkedSubjects] = [toSubjects(marked, 'marked'), toSubjects(unmarked, 'unmarked')];
  const variant = variantOfMarkedTexts(key, markedSubjects);
  const examplesOf = (subjects: readonly Subject[], isMarked: boolean): Example[] =>
    subjects.map((subject) => ({ bits: featuresOf(key, variant, subject), marked: isMarked }));
  const examples = [...examplesOf(markedSubjects, true), ...examplesOf(unmarkedSubjects, false)];
  const params = key.params as { keys: unknown[] };
  const { weights, ...outcome } = trainBayesian(examples, params.keys.length, createRandom(seed));
  const trained = validateKey({ ...key, params: { ...params, bayesian: weights } }, 'The trained key');
  return { ...outcome, key: trained, variant: variant.label };
}

function toSubjects(texts: readonly string[], kind: string): Subject[] {
  const usable = texts.filter((text) => text.trim() !== '');
  if (usable.length >= MIN_TEXTS && usable.length <= MAX_TEXTS)
    return usable.map((text) => new Subject(text.slice(0, CHARACTERS_USED)));
  throw new FiligreeError(
    'bad-input',
    `Training needs ${MIN_TEXTS} to ${MAX_TEXTS} ${kind} texts, one in each file, but got ${usable.length}.`,
  );
}

function featuresOf({ name, scheme }: Key, variant: Variant, subject: Subject): Uint8Array {
  const { features } = variant.read(subject);
  if (features) return features();
  throw new FiligreeError(
    'bad-key',
    `The key "${name}" is for ${scheme}, which has no detector to train. Use a SynthID key.`,
  );
}

function variantOfMarkedTexts(key: ReadyKey, subjects: readonly Subject[]): Variant {
  const tested = variantsOf(key).map((variant) => {
    featuresOf(key, variant, subjects[0]);
    const readings = subjects.map((subject) => variant.read(subject));
    const [count, total] = [
      sum(readings.map(({ scores }) => scores.length)),
      sum(readings.map(({ scores }) => sum(scores))),
    ];
    return { variant, logP: readings[0].distribution.logTail(count, total) };
  });
  const best = tested.reduce((a, b) => (b.logP < a.logP ? b : a));
  if (best.logP < Math.log(1e-3)) return best.variant;
  throw new FiligreeError(
    'bad-input',
    `The marked texts show no sign of the key "${key.name}". Check the key, its tokenizer and the two folders.`,
  );
}
