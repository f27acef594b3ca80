import { FiligreeError } from '../errors';
import type { ChatMessage, Engine } from './engine';

export type Prompt =
  | { readonly kind: 'chat'; readonly messages: readonly ChatMessage[] }
  /** Continued exactly as given, with no chat template. */
  | { readonly kind: 'raw'; readonly text: string }
  /** A place in a document of any length. The model sees the end of `before`. */
  | { readonly kind: 'document'; readonly before: string; readonly after: string };

export interface PreparedPrompt {
  readonly tokens: number[];
  /** The text around the answer, as the watermark sees it. */
  readonly before: string;
  readonly after: string;
  /** The document ends in a space that was left out of `tokens`, so the first token must supply it. */
  readonly owesSpace: boolean;
}

/** More context slows the first word and adds little. */
const DOCUMENT_CONTEXT_TOKENS = 1024;
/** Generous, so that a huge prompt is refused without being tokenised. */
const MAX_CHARACTERS_PER_TOKEN = 32;

export function preparePrompt(engine: Engine, prompt: Prompt, maxTokens: number): PreparedPrompt {
  switch (prompt.kind) {
    case 'chat':
      return { tokens: encodeWhole(engine, prompt.messages), before: '', after: '', owesSpace: false };
    case 'raw':
      return { tokens: encodeWhole(engine, prompt.text), before: prompt.text, after: '', owesSpace: false };
    case 'document': {
      // Tokens carry their space in front, so a model writes badly after a lone one.
      const owesSpace = /\S $/.test(prompt.before.slice(-2));
      const room = Math.max(engine.contextLength - maxTokens, engine.contextLength >> 1);
      const visible = owesSpace ? prompt.before.slice(0, -1) : prompt.before;
      const tokens = encodeEnd(engine, visible, Math.min(room, DOCUMENT_CONTEXT_TOKENS));
      return { tokens, before: prompt.before, after: prompt.after, owesSpace };
    }
  }
}

function encodeWhole(engine: Engine, input: string | readonly ChatMessage[]): number[] {
  const refuse = (size: string): never => {
    throw new FiligreeError(
      'prompt-too-long',
      `The prompt has ${size}, but the model's context holds ${engine.contextLength} tokens with the answer. ` +
        'Shorten the prompt or choose a model with a longer context.',
    );
  };
  const characters =
    typeof input === 'string' ? input.length : input.reduce((total, { content }) => total + content.length, 0);
  if (characters > engine.contextLength * MAX_CHARACTERS_PER_TOKEN) refuse(`${characters} characters`);
  const tokens = engine.encode(input);
  return tokens.length < engine.contextLength ? tokens : refuse(`${tokens.length} tokens`);
}

/** Cuts text and not tokens, so that a start-of-text token stays in front. */
function encodeEnd(engine: Engine, text: string, limit: number): number[] {
  for (let length = Math.min(text.length, 5 * limit); ;) {
    const end = text.slice(text.length - length).replace(/^[\udc00-\udfff]/, '');
    const tokens = engine.encode(end.replaceAll('\r\n', '\n'));
    if (tokens.length <= limit || length === 0) return tokens;
    length = Math.floor((0.95 * length * limit) / tokens.length);
  }
}
