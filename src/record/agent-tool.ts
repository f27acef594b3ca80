// How an agent records what it wrote, in the editor and over MCP.
import * as z from 'zod';
import type { Entry } from './contents';
import { NOTHING_RECORDED, requireLabel, type Writing } from './record-texts';

export const RECORD_TOOL = {
  name: 'record_text',
  title: 'Record What You Wrote',
  description:
    "Adds text or code that you wrote to the user's private record, so that they can later see which words were yours. Never record a person's words: if you changed an existing text, give it as `before`.",
  inputSchema: z.object({
    text: z.string().describe('What you wrote.'),
    before: z.string().optional().describe('What stood in its place. Those words are left out.'),
    label: z.string().optional().describe('Your name and your model.'),
  }),
  outputSchema: z.object({ words: z.number(), summary: z.string() }),
};

export async function recordForAgent(
  { text, before = '', label = 'An agent' }: z.infer<typeof RECORD_TOOL.inputSchema>,
  record: (writing: Writing) => Promise<Entry | undefined>,
): Promise<z.infer<typeof RECORD_TOOL.outputSchema>> {
  const entry = await record({ label: requireLabel(label), texts: [text], earlier: [before] });
  return { words: entry?.words ?? 0, summary: entry ? `Recorded ${entry.words} words.` : NOTHING_RECORDED };
}
