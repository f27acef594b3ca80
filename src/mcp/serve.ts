// The SDK is large, so this is a bundle of its own, which the other commands never load.
import { version } from '../../package.json';
import { CHECK_TOOL, resultForAgent } from '../check/agent-tool';
import { MARK_TOOL, markForAgent } from '../marking/agent-tools';
import { pickWordings } from '../marking/pick';
import { RECORD_TOOL, recordForAgent } from '../record/agent-tool';
import type { RecordSearch } from '../record/find-matches';
import type { Embed } from '../record/embedder';
import { Checker } from '../scan/checker';
import type { LocatedKey } from '../tokenizers/tokenizer-folder';
import { MAX_LINE_BYTES, soundLinesOf } from './lines';
// These come last: in a bundle, zod is set up only by our own import of it, and the SDK uses it as it loads.
import { McpServer, parseJSONRPCMessage } from '@modelcontextprotocol/server';
import { serveStdio, StdioServerTransport } from '@modelcontextprotocol/server/stdio';

interface AgentRecord {
  readonly search: RecordSearch;
  readonly embed: Embed;
  readonly add: Parameters<typeof recordForAgent>[1];
}

export function serveMcp(keys: readonly LocatedKey[], onError: (message: string) => void, record?: AgentRecord): void {
  const checker = new Checker({ keys, options: {}, record: record?.search }, { embed: record?.embed });
  const checking = { readOnlyHint: true, openWorldHint: false };
  // Whoever calls it can put the user's mark on any text, and a client asks first only for a tool that is not read-only.
  const marking = { readOnlyHint: false, destructiveHint: false, openWorldHint: false };
  const input = soundLinesOf(process.stdin, parseJSONRPCMessage, (line) => void process.stdout.write(line));
  serveStdio(
    () => {
      const server = new McpServer({ name: 'filigree', version });
      server.registerTool(CHECK_TOOL.name, { ...CHECK_TOOL, annotations: checking }, async ({ text, name }) =>
        answerOf(resultForAgent(await checker.reportOnInput(text, name))),
      );
      server.registerTool(
        MARK_TOOL.name,
        { ...MARK_TOOL, annotations: marking },
        async (input, { mcpReq: { signal } }) =>
          answerOf(await markForAgent(input, { key: keys[0] }, { pick: pickWordings, signal })),
      );
      if (record) {
        server.registerTool(RECORD_TOOL.name, { ...RECORD_TOOL, annotations: marking }, async (input) =>
          answerOf(await recordForAgent(input, record.add)),
        );
      }
      return server;
    },
    {
      transport: new StdioServerTransport(input, process.stdout, { maxBufferSize: MAX_LINE_BYTES }),
      onerror: ({ message }) => onError(message),
    },
  );
}

/** Older clients read only the text. */
function answerOf<T>(result: T): { content: { type: 'text'; text: string }[]; structuredContent: T } {
  return { content: [{ type: 'text', text: JSON.stringify(result) }], structuredContent: result };
}
