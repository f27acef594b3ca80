import * as vscode from 'vscode';
import { cancelledError, FiligreeError, hasCode, toFailure } from '../../core/errors';
import { withoutReasoning } from '../../core/generation/reasoning';
import { type ChatReply, ChatServer } from '../../engines/remote/chat';
import { isLoopback, serverRoot } from '../../engines/remote/spec';
import type { ChatModel } from '../../marking/mark-text';
import { notify, withoutIcons, withProgress } from '../notifications';
import { settings, updateSetting } from '../settings';
import type { Models } from './models';
import { addressProblem, askForKey } from './server-commands';

const ALLOWED = 'filigree.chatDestinations';

/** The model that offers wordings: one of VS Code's, or a server's. It needs no log-probabilities. */
export class ChatModels {
  constructor(
    private readonly models: Models,
    private readonly state: vscode.Memento,
  ) {}

  /** The chosen model, once the user has agreed to where the text will go. With none chosen, they are asked. */
  async open(): Promise<ChatModel> {
    if (!settings.chat().url && !settings.chat().model) await this.choose();
    const { url, model } = settings.chat();
    const { name, chat } = await (url ? this.openServer(url, model || undefined) : this.openEditorModel(model));
    return { name, chat: (message, signal) => chat(message, signal).catch(asChatFailure) };
  }

  /** Returns the name of the model that was chosen. */
  async choose(): Promise<string> {
    const items = async (): Promise<(vscode.QuickPickItem & { model?: vscode.LanguageModelChat })[]> => [
      ...(await vscode.lm.selectChatModels()).map((model) => ({
        label: `$(sparkle) ${withoutIcons(model.name)}`,
        description: withoutIcons(model.vendor),
        model,
      })),
      { label: '$(server) A Chat Server', description: "any that has OpenAI's API, here or hosted" },
    ];
    const picked = await vscode.window.showQuickPick(items(), {
      title: 'Chat Model',
      placeHolder: 'It is sent your text and offers other wordings. It never sees your key.',
      ignoreFocusOut: true,
    });
    if (!picked) throw cancelledError();
    const { url, model } = picked.model ? { url: undefined, model: idOf(picked.model) } : await this.askForServer();
    await updateSetting('chat.url', url);
    await updateSetting('chat.model', model);
    return picked.model?.name ?? model;
  }

  /** Also makes it the writer for Generate from Prompt and Continue Writing. */
  async chooseToWrite(): Promise<void> {
    const name = await this.choose();
    await updateSetting('chat.writes', true);
    notify('info', `Filigree now drafts prose with ${name}, and then marks it.`);
  }

  private async askForServer(): Promise<{ url: string; model: string }> {
    const address = await vscode.window.showInputBox({
      title: 'Chat Server Address',
      prompt: 'The text that you mark will be sent there.',
      placeHolder: 'http://localhost:11434',
      value: settings.chat().url || settings.serverUrl(),
      ignoreFocusOut: true,
      validateInput: addressProblem,
    });
    if (address === undefined) throw cancelledError();
    const url = serverRoot(address.trim());
    const list = (server: ChatServer): Promise<string[]> =>
      withProgress(`Connecting to ${server.host}`, (signal) => server.models(signal));
    const listed = await this.withServer(url, undefined, list).catch((error: unknown) =>
      hasCode(error, 'server-refused') ? [] : asChatFailure(error),
    );
    const title = 'Chat Model';
    const items = listed.map((id) => ({ id, label: withoutIcons(id) }));
    const model =
      items.length === 0
        ? await vscode.window.showInputBox({ title, prompt: 'The server lists no models. Type the name of one.' })
        : (items.length === 1 ? items[0] : await vscode.window.showQuickPick(items, { title }))?.id;
    if (model === undefined) throw cancelledError();
    return { url, model };
  }

  /** Asks for an API key when the server wants one. */
  private async withServer<T>(
    url: string,
    model: string | undefined,
    work: (server: ChatServer) => Promise<T>,
  ): Promise<T> {
    const attempt = async (): Promise<T> => work(new ChatServer({ ...(await this.models.serverAt(url)), model }));
    return attempt().catch(async (error: unknown) => {
      if (!hasCode(error, 'server-key-needed')) throw error;
      await askForKey(this.models, url);
      return attempt();
    });
  }

  private async openServer(url: string, model: string | undefined): Promise<ChatModel> {
    const { host, hostname } = new URL(serverRoot(url));
    if (!isLoopback(hostname)) await this.confirm(serverRoot(url), host, 'Your text will leave this machine.');
    return {
      name: model ?? host,
      chat: (content, signal) =>
        this.withServer(url, model, (server) => server.reply([{ role: 'user', content }], signal)),
    };
  }

  private async openEditorModel(id: string): Promise<ChatModel> {
    const model = (await vscode.lm.selectChatModels({ vendor: id.split('/')[0] })).find((each) => idOf(each) === id);
    if (!model)
      throw new FiligreeError(
        'chat-failed',
        `VS Code has no chat model ${id} now. Sign in to its provider, or choose another.`,
      );
    await this.confirm(
      id,
      model.name,
      `VS Code hands your text to the provider "${model.vendor}", which may send it over the internet.`,
    );
    return { name: model.name, chat: (message, signal) => askEditorModel(model, message, signal) };
  }

  private async confirm(destination: string, name: string, route: string): Promise<void> {
    const allowed = this.state.get<string[]>(ALLOWED, []);
    if (allowed.includes(destination)) return;
    const detail = `${route} Filigree sends the text that you mark, and for a draft your prompt or the text before the cursor. It never sends your key. You are asked only once.`;
    if (!(await vscode.window.showInformationMessage(`Send your text to ${name}?`, { modal: true, detail }, 'Send')))
      throw cancelledError();
    await this.state.update(ALLOWED, [...allowed, destination]);
  }
}

function idOf({ vendor, id }: vscode.LanguageModelChat): string {
  return `${vendor}/${id}`;
}

async function askEditorModel(
  model: vscode.LanguageModelChat,
  message: string,
  signal?: AbortSignal,
): Promise<ChatReply> {
  const cancellation = new vscode.CancellationTokenSource();
  const cancel = (): void => cancellation.cancel();
  signal?.addEventListener('abort', cancel);
  let text = '';
  try {
    signal?.throwIfAborted();
    const justification = 'Filigree asks it for other wordings of your text.';
    const response = await model.sendRequest(
      [vscode.LanguageModelChatMessage.User(message)],
      { justification },
      cancellation.token,
    );
    for await (const piece of response.text) text += piece;
  } catch (error) {
    const fault = text === '' ? `${model.name} did not answer` : `The reply of ${model.name} broke off`;
    if (!signal?.aborted)
      throw new FiligreeError('chat-failed', `${fault} (${toFailure(error).message.slice(0, 200)}).`);
  } finally {
    signal?.removeEventListener('abort', cancel);
    cancellation.dispose();
  }
  signal?.throwIfAborted();
  return { text: withoutReasoning(text) };
}

/** So that the next step on offer is to choose another chat model, and not another writer. */
function asChatFailure(error: unknown): never {
  const { code, message } = toFailure(error);
  throw code.startsWith('server-') ? new FiligreeError('chat-failed', message) : error;
}
