import * as vscode from 'vscode';
import { CHECK_TOOL, resultForAgent } from '../check/agent-tool';
import { MARK_TOOL, markForAgent, toolInput } from '../marking/agent-tools';
import { RECORD_TOOL, recordForAgent } from '../record/agent-tool';
import { keyForWriting } from './keys/writing-key';
import { signalOf } from './notifications';
import { settings } from './settings';
import { type MarkServices, pickIn } from './writing/mark-text';

/** package.json declares them, under these names and with these schemas. */
export function registerAgentTools(services: Omit<MarkServices, 'chats'>): vscode.Disposable {
  const { worker, usable, recordings } = services;
  return vscode.Disposable.from(
    vscode.lm.registerTool(`filigree_${CHECK_TOOL.name}`, {
      prepareInvocation: () => ({ invocationMessage: 'Checking for your watermark' }),
      invoke: invoker(async (input, signal) => {
        const { text, name } = toolInput(CHECK_TOOL.inputSchema, input);
        const [options, record] = [settings.detectOptions(), await recordings.searchFor(undefined)];
        return resultForAgent(
          await usable.use(
            () => usable.require(),
            (keys) => worker.call('detect', { text, name, keys, options, record }, { signal }),
          ),
        );
      }),
    }),
    vscode.lm.registerTool(`filigree_${MARK_TOOL.name}`, {
      // Whoever can call this can put the user's mark on any text.
      prepareInvocation: () => ({
        invocationMessage: 'Marking the text with your key',
        confirmationMessages: {
          title: 'Mark this text as yours?',
          message: 'It will carry the watermark of the key that you write with. The model never sees the key.',
        },
      }),
      invoke: invoker(async (input, signal) => {
        const given = { target: settings.markTarget(), ...toolInput(MARK_TOOL.inputSchema, input) };
        const key = await keyForWriting(services);
        return markForAgent(given, { key, ...settings.detectOptions() }, { pick: pickIn(worker), signal });
      }),
    }),
    vscode.lm.registerTool(`filigree_${RECORD_TOOL.name}`, {
      prepareInvocation: () => ({ invocationMessage: 'Recording what was written' }),
      invoke: invoker((input) =>
        recordForAgent(toolInput(RECORD_TOOL.inputSchema, input), (writing) => recordings.add(undefined, writing)),
      ),
    }),
  );
}

function invoker(
  work: (input: unknown, signal: AbortSignal) => Promise<object>,
): vscode.LanguageModelTool<unknown>['invoke'] {
  return async ({ input }, token) => {
    const result = await work(input, signalOf(token));
    return new vscode.LanguageModelToolResult([new vscode.LanguageModelTextPart(JSON.stringify(result))]);
  };
}
