import type { Writer } from '../../core/generation/writer';
import { applyAttack, needsModel } from '../attacks/attack';
import type { Plan } from '../plan';
import type { Specimen } from './outcomes';
import { runStage, type StageContext, type Step } from './steps';
import { seedFor } from './texts';
import { writeText } from './writing';

/** Applies each attack to the plan's share of the marked texts. */
export async function attackTexts(
  plan: Plan,
  writer: Writer,
  written: readonly Specimen[],
  context: StageContext,
): Promise<Specimen[]> {
  const targets = written
    .filter(({ compared, index }) => compared && index % 100 < plan.attackedPercent)
    .flatMap((specimen) => plan.attacks.map((attack) => ({ ...specimen, attack })));

  const steps = targets.map(({ attack, text, tokens, prompt, task, index }): Step<string> => {
    const seed = seedFor(plan.seed, 'attack', task.name, index);
    const before = prompt.kind === 'raw' ? prompt.text : '';
    return {
      // The others are quicker to repeat than to store.
      inputs: needsModel(attack) ? [writer.identity, attack, text, seed] : undefined,
      work(signal) {
        const ask = async (content: string, temperature: number): Promise<string> => {
          const settings = { temperature, seed, maxTokens: 2 * tokens + 16 };
          const messages = [{ role: 'user', content }];
          return (await writeText(writer, { key: undefined, prompt: { kind: 'chat', messages }, settings }, signal))
            .text;
        };
        return applyAttack(attack, text, {
          misspellings: plan.misspellings,
          humanText: plan.humanText,
          seed,
          before,
          ask,
        });
      },
    };
  });
  const texts = await runStage('attack', steps, context);
  return targets.map((target, at) => (texts[at] === target.text ? target : withText(target, texts[at])));
}

/** The token count is an estimate, for runs that have no tokenizer to count with. */
export function withText(specimen: Specimen, text: string): Specimen {
  const tokens = Math.round((specimen.tokens * text.length) / Math.max(1, specimen.text.length));
  return { ...specimen, text, tokens, surprise: undefined };
}
