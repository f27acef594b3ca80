import { hasCode } from '../../core/errors';
import type { Generation, GenerationHooks } from '../../core/generation/generate';
import type { SamplingSettings } from '../../core/generation/settings';
import { StopFilter } from '../../core/generation/text-stream';
import type { ServerApi, ServerInput, Streamed } from './api';
import { Hiccup, type ServerConnection } from './http';

export interface StreamRequest {
  readonly start: Omit<ServerInput, 'answer'>;
  readonly settings: SamplingSettings;
  readonly switches: object;
  /** The document ends in a space that was left out of the prompt. */
  readonly dropsSpace: boolean;
}

type Outcome = Pick<Generation, 'text' | 'tokens' | 'promptTokens' | 'finishReason' | 'stopText'>;

/** Lets the server write the whole text. A stream that breaks off is taken up again from where it stopped. */
export async function streamFromServer(
  connection: ServerConnection,
  api: ServerApi,
  { start, settings, switches, dropsSpace }: StreamRequest,
  { onText, onToken, signal }: GenerationHooks,
): Promise<Outcome> {
  const stops = new StopFilter(settings.stop);
  let [answer, text, tokens, promptTokens] = ['', '', 0, 0];
  const emit = (piece: string): void => {
    text += piece;
    if (piece) onText?.(piece);
  };

  async function attempt(): Promise<Outcome['finishReason']> {
    const before = tokens;
    if (before >= settings.maxTokens) return 'length';
    const left = { maxTokens: settings.maxTokens - before, minTokens: Math.max(0, settings.minTokens - before) };
    let finish: Streamed['finish'];
    for await (const event of api.stream({ ...start, answer }, { ...settings, ...left }, switches, signal)) {
      finish ??= event.finish;
      if (event.text) {
        const piece = stops.push(dropsSpace && answer === '' ? event.text.replace(/^ /, '') : event.text);
        answer += event.text;
        tokens++;
        emit(piece);
        onToken?.({ id: 0, bytes: Buffer.from(event.text), special: false, text: piece, top: [] });
      }
      if (event.usage) [tokens, promptTokens] = [before + event.usage.tokens, event.usage.promptTokens - before];
      if (stops.stopped) return 'stop';
    }
    if (finish) return finish;
    throw new Hiccup(`The answer from ${connection.host} broke off.`);
  }

  const finishReason = await connection.retrying(attempt, signal).catch((error: unknown) => {
    if (hasCode(error, 'cancelled')) return 'cancelled' as const;
    throw error;
  });
  emit(stops.flush());
  return { text, tokens, promptTokens, finishReason, stopText: stops.stopText };
}
