// How an agent marks a text, in the editor and over MCP. It gets results, and never a key.
import * as z from 'zod';
import { FiligreeError } from '../core/errors';
import type { Key } from '../core/keys/key';
import { alignReply } from './align';
import { type Choices, parseChoices } from './choices';
import { describeMarking } from './describe';
import { requireMarkable, requireValidTarget, DEFAULT_TARGET, MAX_CHOICES_CHARACTERS } from './limits';
import { type MarkHooks, WORDING_RULES } from './mark-text';
import type { Picked } from './pick';

const verdict = z.enum(['marked', 'not-found', 'too-short']);
const figures = { verdict, log10P: z.number(), summary: z.string() };

export const MARK_TOOL = {
  name: 'mark_text',
  title: 'Mark Text from Choices',
  description: `Watermarks prose with the user's key, which picks among wordings that you supply. Use the returned text exactly as it is, and call it marked only if the verdict is "marked". It takes about 150 words or more. ${WORDING_RULES}`,
  inputSchema: z.object({
    choices: z.string().describe('The whole text, with choices written as {original|other|other}.'),
    original: z
      .string()
      .optional()
      .describe('The text without choices, if it exists already. Then nothing outside a choice can change.'),
    // Gemini's clients refuse a schema with exclusive bounds.
    target: z.number().optional().describe('The p-value to reach, above 0 and below 1. The default is 1e-8.'),
  }),
  outputSchema: z.object({ text: z.string(), changes: z.number(), ...figures }),
};

export async function markForAgent(
  { choices, original, target = DEFAULT_TARGET }: z.infer<typeof MARK_TOOL.inputSchema>,
  { key, alpha }: { readonly key: Key; readonly alpha?: number },
  { pick, signal }: Pick<MarkHooks, 'pick' | 'signal'>,
): Promise<z.infer<typeof MARK_TOOL.outputSchema>> {
  requireValidTarget(target);
  requireMarkable(choices.length, 'The text with its choices', MAX_CHOICES_CHARACTERS);
  requireMarkable(original?.length ?? 0, 'The original');
  const offered: Choices =
    original === undefined
      ? parseChoices(choices, 'The text')
      : { text: original, choices: alignReply(original, { start: 0, end: original.length }, choices) };
  const picked = await pick({ ...offered, key, alpha, target }, signal);
  return { ...markResult(picked), summary: describeMarking(picked, offered.text) };
}

/** As `mark --json` prints it. */
export function markResult({ text, changes, report }: Picked): Omit<z.infer<typeof MARK_TOOL.outputSchema>, 'summary'> {
  return { text, changes: changes.length, log10P: report.log10P, verdict: report.verdict };
}

export function toolInput<T>(schema: z.ZodType<T>, input: unknown): T {
  const { data, error } = schema.safeParse(input);
  if (!error) return data;
  throw new FiligreeError(
    'bad-input',
    `The input is wrong at "${error.issues[0].path.join('.')}": ${error.issues[0].message}`,
  );
}
