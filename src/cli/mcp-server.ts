// The SDK is large, so this is a bundle of its own, which the other commands never load.
import { version } from '../../package.json';
import { CHECK_TOOL, checkResult } from '../check/agent-tool';
import { check } from '../check/check';
import { openText } from '../check/open-document';
import { locateReport } from '../core/export/located-report';
import { MARK_TOOL, markForAgent } from '../marking/agent-tools';
import { pickWordings } from '../marking/pick';
import { type LocatedKey, openKey } from '../tokenizers/tokenizer-folder';
import { tell } from './terminal';
// These come last: in a bundle, zod is set up only by our own import of it, and the SDK uses it as it loads.
import { McpServer } from '@modelcontextprotocol/server';
import { serveStdio } from '@modelcontextprotocol/server/stdio';

export function serveMcp(located: readonly LocatedKey[]): void {
  const keys = located.map(openKey);
  const annotations = { readOnlyHint: true, openWorldHint: false };
  serveStdio(
    () => {
      const server = new McpServer({ name: 'filigree', version });
      server.registerTool(CHECK_TOOL.name, { ...CHECK_TOOL, annotations }, async ({ text, name = '-' }) => {
        const document = await openText({ text, name });
        const found = await check(document, { keys, options: {} });
        return answerOf(checkResult(locateReport(name, document, found, found.messages)));
      });
      server.registerTool(MARK_TOOL.name, { ...MARK_TOOL, annotations }, async (input, { mcpReq: { signal } }) =>
        answerOf(await markForAgent(input, { key: keys[0] }, { pick: pickWordings, signal })),
      );
      return server;
    },
    { onerror: ({ message }) => tell(message) },
  );
}

/** Older clients read only the text. */
function answerOf<T>(result: T): { content: { type: 'text'; text: string }[]; structuredContent: T } {
  return { content: [{ type: 'text', text: JSON.stringify(result) }], structuredContent: result };
}
