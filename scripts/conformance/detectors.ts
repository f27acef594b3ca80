import { stringify } from 'lossless-json';
import { generate } from '../../src/core/generation/generate';
import { pick, type Random } from '../../src/core/random/uniform';
import type { Native } from '../../src/core/schemes/scheme';
import { printTable, times } from '../bench/figures';
import { benchEngine } from '../bench/marked-text';
import { say } from '../lib/shell';
import { SMALL_MODEL } from '../model/small-model';
import { askPeers } from './python';
import { CHECKOUTS, type Form, formsFor } from './settings';
import { differences, keyFor, reportOn, type Sample, type Vector } from './vectors';

/** Enough for each hash function and choice to come up. */
const ROUNDS = 12;
const MODEL_VOCABULARY = 49152;
const TOKENS_WRITTEN = 160;

export interface Outcome {
  readonly vectors: readonly Vector[];
  readonly problems: readonly string[];
}

/** Compares figures on random ids, and on text that Filigree writes, which the other system must also find. */
export async function checkDetectors(random: Random, checkouts: ReadonlyMap<string, string>): Promise<Outcome> {
  const all = formsFor(random);
  const forms = all.filter(({ checkout }) => !checkout || checkouts.has(checkout));
  const cases: { form: Form; sample: Sample }[] = [];
  for (const form of forms) {
    say(`Preparing ${form.title}`);
    const samples = times(ROUNDS, (round) => randomIds(form, round, random));
    if (!form.isSlow) samples.push(await markedText(form, random));
    cases.push(...samples.map((sample) => ({ form, sample })));
  }
  const answers = askPeers<Native>(
    cases.map(({ form: { checkout }, sample: { scheme, params, size, text, marked } }) => ({
      call: 'detect',
      ...{ scheme, params, size, text },
      tokenizer: marked ? SMALL_MODEL : undefined,
      checkout: checkout && checkouts.get(checkout),
    })),
  );
  const results = cases.map(({ form, sample }, at) => {
    const wrong = differences(reportOn(sample, SMALL_MODEL).keys[0].native, answers[at]);
    const isFound = sample.marked && form.finds(answers[at], JSON.parse(sample.params) as Native);
    return { form, sample, wrong, isFound };
  });

  const rows = all.map((form) => {
    const own = results.filter((result) => result.form === form);
    if (form.checkout && own.length === 0) return [form.title, `not run: needs ${CHECKOUTS[form.checkout]}`, ''];
    const found = form.isSlow ? 'not run' : own.some(({ isFound }) => isFound) ? 'yes' : 'NO';
    return [form.title, `${own.filter(({ wrong }) => wrong.length === 0).length} of ${own.length}`, found];
  });
  printTable('Detectors', ['Scheme', 'Same figures', 'Finds our text'], rows);
  return {
    vectors: cases.map(({ sample }, at) => ({ ...sample, expected: answers[at] })),
    problems: results.flatMap(({ sample, wrong, isFound }) =>
      [...wrong, ...(sample.marked && !isFound ? ['our text was not found'] : [])].map(
        (problem) => `${sample.title} ${sample.params}: ${problem}`,
      ),
    ),
  };
}

/** A phrase and many single tokens come twice, so that the handling of repeats shows. */
function randomIds({ title, scheme, params, isSlow }: Form, round: number, random: Random): Sample {
  const size = Math.floor(isSlow ? 100 + 100 * random() : 1000 + 150_000 * random());
  const words = times(20, () => Math.floor(random() * size));
  const ids = times(36, () => pick(words, random));
  return {
    title,
    scheme,
    params: stringify(params(round)) as string,
    size,
    text: JSON.stringify([...ids, ...ids.slice(3, 15), words[0]]),
    marked: false,
  };
}

async function markedText({ title, scheme, params, strong }: Form, random: Random): Promise<Sample> {
  const sample = {
    title,
    scheme,
    params: stringify({ ...params(0), ...strong }) as string,
    size: MODEL_VOCABULARY,
    marked: true,
  };
  const { text } = await generate(await benchEngine(), {
    key: keyFor(sample, SMALL_MODEL),
    prompt: { kind: 'chat', messages: [{ role: 'user', content: 'Write a story about a lighthouse keeper.' }] },
    settings: {
      temperature: 1,
      topK: 50,
      maxTokens: TOKENS_WRITTEN,
      minTokens: TOKENS_WRITTEN,
      seed: Math.floor(random() * 1e9),
    },
  });
  return { ...sample, text };
}
