import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { generate } from '../../src/core/generation/generate';
import { stopsFor, tidy } from '../../src/extension/completions/suggestion';
import { ROOT } from '../lib/shell';
import { type CodePlace, parses, placeIn } from './code-places';
import { printTable } from './figures';
import { codeTasks } from './human-text';
import { benchEngine, seededKey } from './marked-text';

const PLACES = 80;
const AT_ONCE = 8;
/** Reading a longer one takes most of the time. */
const MAX_FILE_CHARACTERS = 4000;

/** Whether a file still parses once a suggestion is accepted, with the editor's default settings and no time limit. */
export async function benchSuggestions(): Promise<void> {
  const engine = await benchEngine();
  const suggest = async (place: CodePlace, seed: number): Promise<Record<'cut' | 'finished', string>> => {
    const { text, finishReason } = await generate(engine, {
      key: seededKey(`suggestion ${seed}`),
      prompt: { kind: 'document', ...place },
      settings: { maxTokens: 32, stop: stopsFor('code', ''), seed },
    });
    const as = (role: 'prose' | 'code'): Promise<string> => tidy(text, finishReason === 'stop', role, place);
    return { cut: await as('prose'), finished: await as('code') };
  };
  const rows: (string | number)[][] = [];
  for (const [name, places] of Object.entries(await placesByLanguage())) {
    const suggestions: Record<'cut' | 'finished', string>[] = [];
    for (let from = 0; from < places.length; from += AT_ONCE)
      suggestions.push(
        ...(await Promise.all(places.slice(from, from + AT_ONCE).map((place, at) => suggest(place, from + at)))),
      );
    for (const [way, label] of [
      ['cut', 'After a whole word'],
      ['finished', 'Where the code can stop'],
    ] as const) {
      const shown = suggestions.flatMap(({ [way]: text }, at) =>
        text ? [{ text, fits: parses(places[at], text) }] : [],
      );
      const long = shown.filter(({ text }) => text.includes('\n'));
      const counts = [shown, long].flatMap((some) => [some.length, some.filter(({ fits }) => fits).length]);
      rows.push([name, label, places.length, ...counts]);
    }
  }
  printTable('Suggestions in code', ['Code', 'Ended', 'Places', 'Shown', 'Parse', 'Of several lines', 'Parse'], rows);
}

async function placesByLanguage(): Promise<Record<string, CodePlace[]>> {
  const library = join(ROOT, 'node_modules', 'eslint', 'lib');
  const scripts = readdirSync(library, { recursive: true, encoding: 'utf8' })
    .filter((file) => file.endsWith('.js'))
    .sort()
    .map((file) => readFileSync(join(library, file), 'utf8'))
    .filter(({ length }) => length <= MAX_FILE_CHARACTERS);
  return {
    'Python (HumanEval)': (await codeTasks())
      .slice(-PLACES)
      .flatMap(({ prompt, canonical_solution: body }) => placeIn('python', prompt + body, prompt.length) ?? []),
    "JavaScript (ESLint's source)": scripts.slice(0, PLACES).flatMap((source) => placeIn('javascript', source) ?? []),
  };
}
