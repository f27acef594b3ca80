// How an agent checks a text, in the editor and over MCP. It gets results, and never a key.
import * as z from 'zod';
import { explainFindings, type JsonReport, type LocatedReport, titleOf, toJson } from '../core/export/located-report';

const place = { start: z.number(), end: z.number(), key: z.string() };

export const CHECK_TOOL = {
  name: 'check_text',
  title: 'Check for a Watermark',
  description:
    "Checks a text for the watermark of the user's own keys. It is not an AI detector: a text with no mark may have been written by anyone or anything, so never report it as human. A mark needs about 50 words to show.",
  inputSchema: z.object({
    text: z.string().describe('The text to check.'),
    name: z.string().optional().describe("The name of the text's file, such as notes.md, which tells its format."),
  }),
  outputSchema: z.looseObject({
    verdict: z.enum(['marked', 'not-found', 'too-short']),
    log10P: z.number(),
    summary: z.string(),
    passages: z.array(z.looseObject({ ...place, log10P: z.number() })),
    messages: z.array(z.looseObject({ ...place, message: z.string() })),
    matches: z
      .array(
        z.looseObject({ start: z.number(), end: z.number(), label: z.string(), date: z.string(), kind: z.string() }),
      )
      .optional(),
    unread: z.array(z.string()).optional(),
  }),
};

/** What `detect --json` prints, after a sentence or two that say it in words. */
export function resultForAgent(report: LocatedReport): JsonReport & { readonly summary: string } {
  return { summary: `${titleOf(report)}. ${explainFindings(report)}`, ...toJson(report) };
}
