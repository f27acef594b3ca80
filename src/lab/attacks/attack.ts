import { createRandom } from '../../core/random/uniform';
import { humanPassage } from '../human-text';
import type { Plan } from '../plan';
import { renameIdentifiers, rewrap, toComment } from './editing';
import { parseAttack, swapChances } from './names';
import { runPrettier } from './prettier';
import { swap } from './swap';
import { contract, expand, misspell, mistype, useSynonyms } from './words';

export interface AttackTools extends Pick<Plan, 'misspellings' | 'humanText'> {
  readonly seed: number;
  /** What the text continues, if its prompt was raw. */
  readonly before: string;
  /** The unmarked answer of the model under test. */
  readonly ask: (request: string, temperature: number) => Promise<string>;
}

export function needsModel(attack: string): boolean {
  return ['translation', 'paraphrase'].includes(parseAttack(attack).type);
}

export async function applyAttack(attack: string, text: string, tools: AttackTools): Promise<string> {
  const { type, given = '' } = parseAttack(attack);
  const random = createRandom(`${tools.seed} ${attack}`);
  const translate = (source: string, language: string): Promise<string> =>
    tools.ask(`Translate this text into ${language}. Reply with the translation only.\n\n${source}`, 0);
  switch (type) {
    case 'swap':
      return swap(text, swapChances(given), random);
    case 'synonym':
      return useSynonyms(text, Number(given), random);
    case 'misspelling':
      return misspell(text, Number(given), random, tools.misspellings);
    case 'typo':
      return mistype(text, Number(given), random);
    case 'lowercase':
      return text.toLowerCase();
    case 'contraction':
      return contract(text);
    case 'expansion':
      return expand(text);
    case 'translation':
      return translate(await translate(text, given), 'English');
    case 'paraphrase':
      return tools.ask(
        `Rewrite this text in other words, keeping its meaning. Reply with the new text only.\n\n${text}`,
        0.7,
      );
    case 'rewrap':
      return rewrap(text);
    case 'comment':
      return toComment(text);
    case 'prettier':
      return runPrettier(text, tools.before);
    case 'rename':
      return renameIdentifiers(text, tools.before, random);
    case 'paste': {
      const around = (): string => humanPassage(2 * text.length, random, tools.humanText);
      return [around(), text, around()].join('\n\n');
    }
  }
}
