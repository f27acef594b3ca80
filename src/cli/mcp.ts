import type { Command } from 'commander';
import { version } from '../../package.json';
import { examine } from '../core/detection/detect';
import type { ReadyKey } from '../core/keys/variants';
import { openKey } from '../engines/tokenizers/tokenizer-folder';
import { CHECK_TOOL, checkResult, MARK_TOOL, markForAgent } from '../marking/agent-tools';
import { pickWordings } from '../marking/pick';
import { openPart } from '../worker/findings';
import { collect } from './inputs';
import { locateKey, readKey } from './key-input';
import { tell } from './terminal';

export function addMcpCommand(program: Command): void {
  program
    .command('mcp')
    .description('let an agent check and mark text, by the Model Context Protocol on standard input and output')
    .requiredOption('--key <file>', 'a key to look for; may be repeated, and the first also marks', collect)
    .action(runMcp);
}

async function runMcp(options: { readonly key: readonly string[] }): Promise<void> {
  const keys: ReadyKey[] = [];
  for (const path of options.key) keys.push(openKey(await locateKey(await readKey(path))));
  // Loaded here, so that the other commands start without the SDK.
  const [{ McpServer }, { serveStdio }] = await Promise.all([
    import('@modelcontextprotocol/server'),
    import('@modelcontextprotocol/server/stdio'),
  ]);
  const annotations = { readOnlyHint: true, openWorldHint: false };
  serveStdio(
    () => {
      const server = new McpServer({ name: 'filigree', version });
      server.registerTool(CHECK_TOOL.name, { ...CHECK_TOOL, annotations }, async ({ text }) =>
        answerOf(checkResult(examine((await openPart({ text })).views, keys, {}).report)),
      );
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
