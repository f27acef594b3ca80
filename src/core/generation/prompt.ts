import { FiligreeError } from '../errors';
import type { ChatTurn, Engine } from './engine';

export type Prompt =
  /** `before` and `after` are the document that the answer will go into. Only the watermark sees them. */
  | {
      readonly kind: 'chat';
      readonly messages: readonly ChatTurn[];
      readonly before?: string;
      readonly after?: string;
    }
  /** Continued as given, with no chat template. */
  | { readonly kind: 'raw'; readonly text: string }
  /** The same, in the model's own token ids. */
  | { readonly kind: 'tokens'; readonly ids: readonly number[] }
  | DocumentPrompt;

/** A place in a document of any length. The model sees the end of `before`, and with `infill` the start of `after`. */
export interface DocumentPrompt {
  readonly kind: 'document';
  readonly before: string;
  readonly after: string;
  readonly infill?: 'if-able' | 'required';
}

/** How the answer must begin. */
export interface Opening {
  /** The end of the text that was left out of the prompt, so the first token must supply it. */
  readonly owed: string;
  /** The cursor has set the line's indent, so no white space may follow what is owed. */
  readonly keepsIndent: boolean;
}

const ANY_OPENING: Opening = { owed: '', keepsIndent: false };

export interface PreparedPrompt extends Opening {
  readonly tokens: number[];
  /** The text around the answer, as the watermark sees it. */
  readonly before: string;
  readonly after: string;
}

/** How long the cursor must rest before the model reads the text above it. */
export const READ_AHEAD_PAUSE_MS = 250;
/** More context slows the first word and adds little. */
const DOCUMENT_CONTEXT_TOKENS = 1024;
const DOCUMENT_CONTEXT_CHARACTERS = 4000;
/** The text after the cursor comes last in the prompt, so it is read again after every key press. */
const SUFFIX_CHARACTERS = 400;
/** Enough to see how a text ends, however deep its indent. */
const END_CHARACTERS = 200;
/** Generous, so that a huge prompt is refused without being tokenised. */
const MAX_CHARACTERS_PER_TOKEN = 32;
/** At the margin under a line that opens a block, the editor has left the indent to the model. */
const OPENS_BLOCK = /[:{([]\n$/;

export function preparePrompt(engine: Engine, prompt: Prompt, maxTokens: number): PreparedPrompt {
  switch (prompt.kind) {
    case 'chat':
      return {
        tokens: encodeWhole(engine, prompt.messages),
        before: prompt.before ?? '',
        after: prompt.after ?? '',
        ...ANY_OPENING,
      };
    case 'raw': {
      const { text } = prompt;
      const opening = endsInIndent(text) ? openingAfter(engine, text) : ANY_OPENING;
      const tokens = encodeWhole(engine, text.slice(0, text.length - opening.owed.length));
      return { tokens, before: text, after: '', ...opening };
    }
    case 'tokens':
      return prepareIds(engine, prompt.ids);
    case 'document':
      return prepareDocument(engine, prompt, maxTokens);
  }
}

/** For a model whose tokenizer is out of reach: what it is to read, with no tokens. */
export function prepareAsText(prompt: Prompt): PreparedPrompt & { input: string | readonly ChatTurn[] } {
  if (prompt.kind === 'tokens')
    throw new FiligreeError('bad-input', 'A prompt of token ids needs a local model. Send it as text.');
  if (prompt.kind === 'chat') {
    const { messages, before = '', after = '' } = prompt;
    return { input: messages, tokens: [], before, after, ...ANY_OPENING };
  }
  if (prompt.kind === 'document' && prompt.infill === 'required') throw noInfillError();
  const { before, after } = prompt.kind === 'raw' ? { before: prompt.text, after: '' } : prompt;
  const text =
    prompt.kind === 'raw'
      ? before
      : before
          .slice(-DOCUMENT_CONTEXT_CHARACTERS)
          .replace(/^[\udc00-\udfff]/, '')
          .replaceAll('\r\n', '\n');
  const end = text.slice(-END_CHARACTERS);
  const isDocument = prompt.kind === 'document';
  // A space at the end belongs to the next token, so the model is left to write it.
  const owed = endsInIndent(end) || (isDocument && /\S $/.test(end)) ? end.slice(-1) : '';
  const keepsIndent = endsInIndent(end) || (isDocument && end.endsWith('\n') && !OPENS_BLOCK.test(end));
  return { input: text.slice(0, text.length - owed.length), tokens: [], before, after, owed, keepsIndent };
}

function prepareIds({ vocabulary, contextLength }: Engine, ids: readonly number[]): PreparedPrompt {
  if (ids.length >= contextLength) throw tooLongError(`${ids.length} tokens`, contextLength);
  const unknown = ids.find((id) => id >= (vocabulary.size ?? Infinity));
  if (unknown !== undefined)
    throw new FiligreeError('bad-input', `The model has no token ${unknown}. Send the prompt as text.`);
  const before = Buffer.concat(ids.map((id) => vocabulary.bytesOf(id))).toString();
  return { tokens: [...ids], before, after: '', ...ANY_OPENING };
}

function noInfillError(): FiligreeError {
  return new FiligreeError(
    'bad-setting',
    'A suffix needs a local model with fill-in-the-middle tokens. Leave it out, or choose such a model.',
  );
}

function prepareDocument(engine: Engine, { before, after, infill }: DocumentPrompt, maxTokens: number): PreparedPrompt {
  if (infill === 'required' && !engine.infill) throw noInfillError();
  const limit = Math.min(
    Math.max(engine.contextLength - maxTokens, engine.contextLength >> 1),
    DOCUMENT_CONTEXT_TOKENS,
  );
  const suffix = after.slice(0, Math.min(SUFFIX_CHARACTERS, limit >> 1)).replace(/[\ud800-\udbff]$/, '');
  const markers = infill && /\S/.test(suffix) ? engine.infill : undefined;
  const frame = (end: string): string =>
    markers ? markers.prefix + end + markers.suffix + suffix + markers.middle : end;
  const opening = openingAfter(engine, before);
  const read =
    opening.owed === '\n' ? before.replace(/\r?\n$/, '') : before.slice(0, before.length - opening.owed.length);
  const encode = (end: string): number[] => engine.encode(frame(end).replaceAll('\r\n', '\n'));
  return { tokens: encodeEnd(encode, read, limit), before, after, ...opening };
}

function endsInIndent(text: string): boolean {
  return /\n[ \t]+$/.test(text.slice(-END_CHARACTERS));
}

function openingAfter(engine: Engine, text: string): Opening {
  const end = text.slice(-END_CHARACTERS).replaceAll('\r\n', '\n');
  if (!/\n[ \t]*$/.test(end)) return { owed: unfinishedEnd(engine, end), keepsIndent: false };
  const keepsIndent = !OPENS_BLOCK.test(end);
  return { owed: endOfIndent(engine, end, keepsIndent ? 'if' : '    if'), keepsIndent };
}

/** Most tokenizers join the last space or tab of an indent to the word after it, and to them a whole indent means more. */
function endOfIndent(engine: Engine, text: string, next: string): string {
  const [alone, followed] = [engine.encode(text), engine.encode(text + next)];
  return alone.every((token, at) => token === followed[at]) ? '' : text.slice(-1);
}

/** The last token, if typing may have stopped inside a longer one. A model writes badly after such a stump. */
function unfinishedEnd(engine: Engine, text: string): string {
  if (/\S $/.test(text)) return ' ';
  if (!/[\p{L} \t]$/u.test(text)) return '';
  const last = Buffer.from(engine.vocabulary.bytesOf(engine.encode(text).at(-1) ?? 0)).toString();
  return text.endsWith(last) && last !== text ? last : '';
}

function encodeWhole(engine: Engine, input: string | readonly ChatTurn[]): number[] {
  const { contextLength } = engine;
  const characters =
    typeof input === 'string' ? input.length : input.reduce((total, { content }) => total + content.length, 0);
  if (characters > contextLength * MAX_CHARACTERS_PER_TOKEN)
    throw tooLongError(`${characters} characters`, contextLength);
  const tokens = engine.encode(input);
  if (tokens.length >= contextLength) throw tooLongError(`${tokens.length} tokens`, contextLength);
  return tokens;
}

function tooLongError(size: string, contextLength: number): FiligreeError {
  return new FiligreeError(
    'prompt-too-long',
    `The prompt has ${size}, but the model's context holds ${contextLength} tokens with the answer. ` +
      'Shorten the prompt or choose a model with a longer context.',
  );
}

/**
 * Cuts text and not tokens, so that a start-of-text token stays in front. The cut moves in long steps: while it stays
 * where it is, typing leaves the start of the prompt as the engine has cached it.
 */
function encodeEnd(encode: (end: string) => number[], text: string, limit: number): number[] {
  for (let start = Math.max(0, limit * (Math.ceil(text.length / limit) - 6)); ;) {
    const end = text.slice(start).replace(/^[\udc00-\udfff]/, '');
    const tokens = encode(end);
    if (tokens.length <= limit || end === '') return tokens;
    const step = end.length > 2 * limit ? limit : Math.ceil(limit / 8);
    start += step * Math.max(1, Math.floor((end.length * (1 - limit / tokens.length)) / step));
  }
}

/** All the text that a prompt shows the model. */
export function textOfPrompt(prompt: Prompt): string {
  if (prompt.kind === 'chat') return prompt.messages.map(({ content }) => content).join('\n');
  if (prompt.kind === 'document') return `${prompt.before}\n${prompt.after}`;
  return prompt.kind === 'raw' ? prompt.text : '';
}
