// One question through each of the official SDKs, with nothing set but the base URL.
import Anthropic from '@anthropic-ai/sdk';
import OpenAI from 'openai';
import type { Api } from './chat-upstream';

export interface Question {
  readonly api: Api;
  readonly stream: boolean;
  readonly message: string;
  readonly apiKey?: string;
  readonly headers?: Record<string, string>;
}

export function clientsFor(
  url: string,
  apiKey: string = 'client-key',
  maxRetries: number = 0,
): { openai: OpenAI; anthropic: Anthropic } {
  return {
    openai: new OpenAI({ baseURL: `${url}/v1`, apiKey, maxRetries }),
    anthropic: new Anthropic({ baseURL: url, apiKey, maxRetries }),
  };
}

export async function textThrough(url: string, { api, stream, message, apiKey, headers }: Question): Promise<string> {
  const { openai, anthropic } = clientsFor(url, apiKey);
  const [model, messages] = ['large', [{ role: 'user' as const, content: message }]];
  if (api === 'chat') {
    const { completions } = openai.chat;
    const reply = stream
      ? completions.stream({ model, messages }, { headers }).finalChatCompletion()
      : completions.create({ model, messages }, { headers });
    return (await reply).choices[0].message.content ?? '';
  }
  if (api === 'messages') {
    const request = { model, messages, max_tokens: 1000 };
    const reply = stream
      ? anthropic.messages.stream(request, { headers }).finalMessage()
      : anthropic.messages.create(request, { headers });
    return (await reply).content.map((block) => (block.type === 'text' ? block.text : '')).join('');
  }
  if (!stream) return (await openai.responses.create({ model, input: message }, { headers })).output_text;
  let text = '';
  const events = openai.responses.stream({ model, input: message }, { headers });
  const { output } = await events.on('response.output_text.delta', ({ delta }) => (text += delta)).finalResponse();
  const parts = output.flatMap((item) => (item.type === 'message' ? item.content : []));
  if (parts.map((part) => ('text' in part ? part.text : '')).join('') === text) return text;
  throw new Error("The stream's last event has other words than its pieces.");
}
