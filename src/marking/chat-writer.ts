// A hosted chat model as a writer. It cannot be marked as it writes, so it drafts, and Mark Text marks the draft.
import type { Report } from '../core/detection/report';
import { FiligreeError, hasCode, toFailure } from '../core/errors';
import type { Prompt } from '../core/generation/prompt';
import type { Generation, GenerationHooks, GenerationRequest, Writer } from '../core/generation/writer';
import type { Key } from '../core/keys/key';
import { requireChoosesTexts, choosesTexts } from '../core/keys/variants';
import { describeMarking } from './describe';
import { type ChatModel, CUT_BY, type MarkHooks, type MarkRequest, markText } from './mark-text';
import { withoutPreamble } from './preamble';

export interface Drafted extends Generation {
  /** On the text by itself. Absent if it could not be marked, or has no key. */
  readonly report?: Report;
  /** What is wrong with the text, if anything is. */
  readonly warning?: string;
}

export interface ChatWriter extends Writer {
  write(request: GenerationRequest, hooks?: GenerationHooks): Promise<Drafted>;
}

type Marking = Pick<Drafted, 'text' | 'report' | 'warning'>;

const CONTEXT_CHARACTERS = 4000;
/** Fewer seldom leave the key enough to choose from. */
const MIN_DRAFT_WORDS = 150;

/** Its text arrives in one piece, and its tokens are not counted. A draft that cannot be marked is kept, with a warning. */
export function chatWriter(
  { name, chat }: ChatModel,
  marking: Omit<MarkRequest, 'text' | 'key'>,
  pick: MarkHooks['pick'],
): ChatWriter {
  async function draftAndMark(
    { key, prompt, settings }: GenerationRequest,
    signal: AbortSignal | undefined,
  ): Promise<Marking & Pick<Drafted, 'finishReason'>> {
    if (key) requireChoosesTexts(key);
    const { message, context } = askFor(prompt, settings.maxTokens);
    const { text: reply, cutBy } = await chat(message, signal);
    const draft = context === undefined ? reply.trim() : continuationIn(reply, context);
    const cut = cutBy && `${name} was stopped by ${CUT_BY[cutBy]}`;
    if (draft === '')
      throw new FiligreeError('chat-failed', `${cut ?? `${name} wrote nothing`}. Try again, or choose another model.`);
    const gap = gapBetween(context ?? '', draft);
    const { text, report, warning } = key ? await mark(draft, key, signal) : ({ text: draft } as Marking);
    const warnings = [cut && `${cut}, so the text is not finished.`, warning].filter(Boolean);
    return {
      text: gap + text,
      finishReason: cut ? 'length' : 'stop',
      report,
      warning: warnings.join(' ') || undefined,
    };
  }

  async function mark(draft: string, key: Key, signal: AbortSignal | undefined): Promise<Marking> {
    try {
      const marked = await markText({ ...marking, text: draft, key }, { chat, pick, signal });
      const { text, report } = marked;
      return { text, report, warning: report.verdict === 'marked' ? undefined : describeMarking(marked, draft) };
    } catch (error) {
      if (hasCode(error, 'cancelled')) throw error;
      return { text: draft, warning: `The draft is not marked. ${toFailure(error).message}` };
    }
  }

  return {
    name,
    identity: `chat ${name}`,
    canMark: choosesTexts,
    async write(request, { signal, onText } = {}) {
      const started = performance.now();
      const drafted = await draftAndMark(request, signal).catch((error: unknown) => {
        if (!signal?.aborted) throw error;
        return { text: '', finishReason: 'cancelled' } as const;
      });
      if (drafted.text !== '') onText?.(drafted.text);
      const seconds = (performance.now() - started) / 1000;
      return { ...drafted, seconds, tokens: 0, promptTokens: 0, greedy: false, memory: new Map() };
    },
  };
}

/** `context` is the text that is to be continued, if there is one. */
function askFor(prompt: Prompt, maxTokens: number = 0): { message: string; context?: string } {
  if (prompt.kind === 'tokens')
    throw new FiligreeError('bad-input', 'A prompt of token ids needs a local model. Send it as text.');
  if (prompt.kind === 'chat') return { message: prompt.messages.map(({ content }) => content).join('\n\n') };
  const before = prompt.kind === 'raw' ? prompt.text : prompt.before;
  const context = before.slice(-CONTEXT_CHARACTERS).replace(/^[\udc00-\udfff]/, '');
  const words = Math.max(MIN_DRAFT_WORDS, Math.round(0.75 * maxTokens));
  return {
    message: `Continue the text below from exactly where it stops, in its language and style, for about ${words} words. Reply with the continuation alone.\n\n${context}`,
    context,
  };
}

/** A chat model may introduce its continuation, or start by repeating the end of the text. */
function continuationIn(reply: string, context: string): string {
  const [text, given] = [withoutPreamble(reply, context), context.trimEnd()];
  for (let length = Math.min(text.length, given.length); length >= Math.min(12, given.length); length--)
    if (given.endsWith(text.slice(0, length))) return text.slice(length).trimStart();
  return text;
}

function gapBetween(context: string, draft: string): string {
  return /[^\s\p{sc=Han}\p{sc=Hira}\p{sc=Kana}。、，]$/u.test(context) && !/^[,.;:!?)]/.test(draft) ? ' ' : '';
}
