import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parser as javascript } from '@lezer/javascript';
import { parser as python } from '@lezer/python';
import ts from 'typescript';
import { detect } from '../../src/core/detection/detect';
import { generate } from '../../src/core/generation/generate';
import type { Prompt } from '../../src/core/generation/prompt';
import type { SamplingSettings } from '../../src/core/generation/settings';
import { widthOf } from '../../src/core/generation/strong';
import type { ReadyKey } from '../../src/core/keys/variants';
import { createRandom } from '../../src/core/random/uniform';
import { mean, sum } from '../../src/core/stats/sum';
import { convertModel } from '../../src/engines/convert/convert';
import { CONVERTED_GRAPH } from '../../src/engines/graph-files';
import { MAX_SEQUENCES } from '../../src/engines/local/decoder';
import { loadLocalEngine, type LocalEngine } from '../../src/engines/local/local-engine';
import { readSurprise, surpriseAt } from '../../src/lab/metrics/surprise';
import { ROOT, say } from '../lib/shell';
import { ensureOriginal } from '../model/small-model';
import { plant, replaceWords, vocabularyOf } from './edits';
import { median, percent, printTable, times } from './figures';
import { BENCH_CACHE, cached, codeTasks, takeWords } from './human-text';
import { benchEngine, ESSAY_PROMPTS, seededKey, TOPICS } from './marked-text';
import { GUMBEL_MAX, keyOf } from './token-forms';

const [TEXTS, TOKENS] = [100, 120];

export interface Task {
  readonly name: string;
  readonly language?: 'javascript' | 'python';
  readonly promptOf: (index: number) => Prompt;
  readonly settings: Partial<SamplingSettings>;
}

type Way = 'Natural' | 'Strong' | 'Gumbel-max';

export interface Sample {
  readonly text: string;
  /** −ln p of each token, under the model that wrote it. */
  readonly losses: readonly number[];
  readonly isCut: boolean;
}

const chat = (content: string): Prompt => ({ kind: 'chat', messages: [{ role: 'user', content }] });

const VERBS = 'sort parse merge format validate count group filter update export'.split(' ');
const NOUNS = 'users orders files dates items lines events scores prices messages tags records links jobs'.split(' ');

function javascriptOpening(index: number): string {
  const [verb, noun] = [VERBS[index % VERBS.length], NOUNS[Math.floor(index / VERBS.length) % NOUNS.length]];
  return `\`\`\`javascript\n// A function to ${verb} the ${noun}.\nfunction ${verb}All(${noun}) {`;
}

export async function tasks(): Promise<Record<'essays' | 'js' | 'humanEval' | 'answers' | 'bodies', Task>> {
  const problems = await codeTasks();
  const problem = (index: number): Prompt => ({ kind: 'raw', text: problems[index].prompt.trimEnd() });
  const toFence = { minTokens: TOKENS, stop: ['```'] };
  return {
    essays: { name: 'Essays', promptOf: (index) => chat(ESSAY_PROMPTS[index]), settings: { minTokens: TOKENS } },
    js: {
      name: 'JavaScript',
      language: 'javascript',
      promptOf: (index) => ({ kind: 'raw', text: javascriptOpening(index) }),
      settings: toFence,
    },
    humanEval: { name: 'HumanEval', language: 'python', promptOf: problem, settings: toFence },
    answers: {
      name: 'Short answers',
      promptOf: (index) => chat(`Say in one sentence why people care about ${TOPICS[index % TOPICS.length]}.`),
      settings: {},
    },
    bodies: {
      name: 'HumanEval, one function',
      language: 'python',
      promptOf: problem,
      settings: { stop: ['```', '\ndef ', '\nclass ', '\nif ', '\nprint', '\n#'] },
    },
  };
}

export function keyFor(task: Task, way: Way, index: number): ReadyKey {
  return way === 'Gumbel-max' ? keyOf(GUMBEL_MAX, index) : seededKey(`strong ${task.name} ${index}`);
}

export async function write(task: Task, way: Way, temperature: number, indices: readonly number[]): Promise<Sample[]> {
  const engine = await benchEngine();
  const samples = new Map<number, Sample>();
  const left = [...indices];
  const strength = way === 'Strong' ? 'strong' : 'natural';
  const lane = async (): Promise<void> => {
    for (let index = left.shift(); index !== undefined; index = left.shift()) {
      const settings = { ...task.settings, temperature, topK: 50, maxTokens: TOKENS, strength, seed: index } as const;
      const losses: number[] = [];
      const { text, finishReason } = await generate(
        engine,
        { key: keyFor(task, way, index), prompt: task.promptOf(index), settings },
        { onScores: (logits, token) => losses.push(surpriseAt(logits, token).loss) },
      );
      samples.set(index, { text, losses, isCut: finishReason === 'length' });
    }
  };
  await Promise.all(times(MAX_SEQUENCES / widthOf({ strength }), lane));
  return indices.flatMap((index) => samples.get(index) ?? []);
}

let judge: Promise<LocalEngine> | undefined;

async function openJudge(): Promise<LocalEngine> {
  const [id, folder] = ['openai-community/gpt2', join(BENCH_CACHE, 'gpt2')];
  if (!existsSync(join(folder, CONVERTED_GRAPH))) await convertModel(await ensureOriginal(id), folder, id);
  return loadLocalEngine({ folder, quantisation: 'q8', device: 'cpu' });
}

/** Of each text with no prompt before it, since gpt2 knows no chat. */
async function judgedLosses(samples: readonly Sample[]): Promise<number[]> {
  const engine = await (judge ??= openJudge());
  const losses: number[] = [];
  for (const { text } of samples) {
    const surprise = await readSurprise(engine, { kind: 'raw', text: '' }, text, new AbortController().signal);
    if (surprise) losses.push(...times(engine.encode(text).length, () => surprise.loss));
  }
  return losses;
}

export function perplexityOf(losses: readonly number[]): string {
  return Math.exp(mean(losses)).toFixed(2);
}

/** The share of runs of four words that the text has had before. */
export function repeatsIn({ text }: Sample): number {
  const words = text.match(/[\p{L}\p{N}]+/gu) ?? [];
  const runs = words.slice(3).map((_, at) => words.slice(at, at + 4).join(' '));
  return runs.length === 0 ? 0 : 1 - new Set(runs).size / runs.length;
}

/** What the prompt has of the program. */
function openingOf(task: Task, index: number): string {
  const prompt = task.promptOf(index);
  return prompt.kind === 'raw' ? prompt.text.replace(/^```.*\n/, '') : '';
}

export function withoutComments(task: Task, index: number, text: string): string {
  const opening = openingOf(task, index);
  let [code, reached] = ['', opening.length];
  const source = opening + text;
  (task.language === 'python' ? python : javascript).parse(source).iterate({
    enter: ({ name, from, to }) => {
      if (from < reached || !(name.endsWith('Comment') || (name === 'String' && source.startsWith('"""', from))))
        return;
      [code, reached] = [code + source.slice(reached, from), to];
    },
  });
  return code + source.slice(reached);
}

const CHECK_PYTHON = `import codeop, json, sys, warnings
warnings.simplefilter("ignore")
def is_broken(source):
    try: codeop.compile_command(source, symbol="exec")
    except SyntaxError: return True
    return False
print(json.dumps([is_broken(source) for source in json.load(sys.stdin)]))`;

/** A program that the limit cut off loses its last line, and may be unfinished. */
export function syntaxErrors(task: Task, samples: readonly Sample[], first: number = 0): boolean[] {
  const sources = samples.map(
    ({ text, isCut }, index) => openingOf(task, first + index) + (isCut ? text.replace(/\n.*$/, '') : text).trimEnd(),
  );
  if (task.language === 'python') {
    const verdicts = execFileSync('python3', ['-c', CHECK_PYTHON], { input: JSON.stringify(sources) });
    return JSON.parse(verdicts.toString()) as boolean[];
  }
  return sources.map((source, index) => {
    const { diagnostics = [] } = ts.transpileModule(source, { fileName: 'text.js', reportDiagnostics: true });
    return diagnostics.some(({ start = 0 }) => !samples[index].isCut || start < source.length);
  });
}

const SEARCH_CODE = ['strong.ts', 'turning-points.ts'].map((file) => join(ROOT, 'src/core/generation', file));

export async function benchStrong(prose: readonly string[]): Promise<void> {
  const { essays, js, humanEval, answers, bodies } = await tasks();
  const vocabulary = vocabularyOf(prose);
  const share = (values: readonly number[]): string => `${(100 * mean(values)).toFixed(1)}%`;

  async function rowOf(task: Task, temperature: number, way: Way): Promise<(string | number)[]> {
    const code = way === 'Strong' ? SEARCH_CODE.map((path) => readFileSync(path, 'utf8')) : [];
    const { samples, judged } = await cached('strong', [task, temperature, way, code], async () => {
      say(`Writing ${TEXTS} texts: ${task.name} at ${temperature}, ${way}. They are kept for later runs.`);
      const written = await write(task, way, temperature, times(TEXTS, Number));
      return { samples: written, judged: task.settings.minTokens ? perplexityOf(await judgedLosses(written)) : '' };
    });
    const keys = samples.map((_, index) => [keyFor(task, way, index)]);
    const reports = samples.map(({ text }, index) => detect(text, keys[index]));
    const figures = [
      `${task.name}, ${temperature}`,
      way,
      median(reports.map((report) => report.keys[0].log10P)).toFixed(1),
      percent(
        reports.map(({ verdict }) => verdict === 'marked'),
        0,
      ),
      perplexityOf(samples.flatMap(({ losses }) => losses)),
      judged,
      share(samples.map(repeatsIn)),
      mean(samples.map(({ losses }) => losses.length)).toFixed(0),
    ];
    if (task.language) {
      const bare = samples.map(({ text }, index) => withoutComments(task, index, text));
      const size = (texts: readonly string[]): number => sum(texts.map(({ length }) => length));
      const marked = bare.map((text, index) => detect(text, keys[index]).verdict === 'marked');
      const comments = 1 - size(bare) / size(samples.map(({ text }) => text));
      return [...figures, percent(syntaxErrors(task, samples), 0), share([comments]), percent(marked, 0)];
    }
    const random = createRandom(`strong ${task.name}`);
    const found = times(3 * TEXTS, (trial) => {
      const human = takeWords(prose, Math.floor(random() * prose.length), 10_000);
      const edited = replaceWords(samples[trial % TEXTS].text.trim(), 0.1, vocabulary, random);
      const { document, start, end } = plant(edited, human, false, random);
      return detect(document, keys[trial % TEXTS]).passages.some((each) => each.start < end && each.end > start);
    });
    return [...figures, percent(found, 0)];
  }

  async function table(title: string, last: readonly string[], cells: [Task, number, Way[]][]): Promise<void> {
    const rows = [];
    for (const [task, temperature, ways] of cells)
      for (const way of ways) rows.push(await rowOf(task, temperature, way));
    const first = ['Texts, temperature', 'Writing', 'Median log10 p', 'Marked', 'Perplexity', 'By gpt2'];
    printTable(`${title} (${TEXTS} texts a row)`, [...first, 'Repeats', 'Tokens', ...last], rows);
  }

  const both: Way[] = ['Natural', 'Strong'];
  await table(
    'Strong prose',
    ['Found in 10,000 words, 10% replaced'],
    [
      [essays, 0.7, both],
      [essays, 0, both],
      [answers, 0.7, both],
    ],
  );
  await table(
    'Strong code',
    ['Syntax errors', 'Comments', 'Marked without comments'],
    [
      [js, 0.7, [...both, 'Gumbel-max']],
      [humanEval, 0.7, [...both, 'Gumbel-max']],
      [bodies, 0.7, both],
    ],
  );
}

/** One text at a time, in turn. */
export async function benchStrongSpeed(): Promise<void> {
  const engine = await benchEngine();
  const { essays, js } = await tasks();
  const rows = [];
  for (const task of [essays, js]) {
    const msPerToken = async (strength: 'natural' | 'strong', seed: number): Promise<number> => {
      engine.forget();
      const settings = { temperature: 0.7, topK: 50, maxTokens: TOKENS, minTokens: TOKENS, strength, seed };
      const request = { key: seededKey(`speed ${seed}`), prompt: task.promptOf(seed), settings };
      const { seconds, tokens } = await generate(engine, request);
      return (1000 * seconds) / tokens;
    };
    const rounds: number[][] = [];
    for (let seed = 0; seed <= 7; seed++) {
      const [natural, strong] = [await msPerToken('natural', seed), await msPerToken('strong', seed)];
      // The first round warms up.
      if (seed > 0) rounds.push([natural, strong, strong / natural]);
    }
    rows.push([task.name, ...times(3, (column) => median(rounds.map((round) => round[column])).toFixed(2))]);
  }
  printTable('Milliseconds a token', ['Texts', 'Natural', 'Strong', 'Ratio'], rows);
}
