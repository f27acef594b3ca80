// The events in which each service streams a reply.
import { type Fields, Quoted, type Value } from './objects';

/** What an event adds to one reply. */
export interface Addition {
  readonly id?: string;
  /** Tells the choices of one request apart. */
  readonly choice?: string;
  /** Each with the name of its strand: the answer, the reasoning, or the arguments of one call. */
  readonly pieces: readonly (readonly [strand: string, text: Quoted])[];
  readonly ends: boolean;
  /** Each piece holds all the text so far. */
  readonly isCumulative?: true;
}

/** Fields of a delta that hold no part of a text. */
const LABEL = /^(?:role|type|id|name|format|channel|signature|data|citations?|annotations|images|stop_\w+)$/;
const TYPED_EVENT = /^(?:response\.|message_(?:start|delta|stop)$|content_block_|ping$)/;

/** Nothing, if the object is no event. */
export function additionsOf(event: Fields, source: string): Addition[] | undefined {
  const textOf = (value: Value): string | undefined =>
    value instanceof Quoted ? source.slice(value.from, value.to) : typeof value === 'string' ? value : undefined;
  const label = (value: Value, ...path: string[]): string | undefined => textOf(valueAt(value, ...path));

  function piecesIn(value: Value, strand: string): Addition['pieces'] {
    if (value instanceof Quoted) return [[strand, value]];
    if (Array.isArray(value)) return value.flatMap((item) => piecesIn(item, `${strand}.${label(item, 'index') ?? ''}`));
    if (!(value instanceof Map)) return [];
    return [...value].flatMap(([name, field]) => (LABEL.test(name) ? [] : piecesIn(field, `${strand}.${name}`)));
  }
  const piecesAt = (value: Value, ...names: string[]): Addition['pieces'] =>
    names.flatMap((name) => (valueAt(value, name) instanceof Quoted ? piecesIn(valueAt(value, name), name) : []));

  // OpenAI's chat and legacy completions, and all that copy them.
  const choices = event.get('choices');
  if (Array.isArray(choices) && choices.every((each) => valueAt(each, 'delta') ?? valueAt(each, 'text')))
    return choices.map((each) => ({
      id: label(event, 'id'),
      choice: label(each, 'index') ?? '0',
      pieces: valueAt(each, 'delta') ? piecesIn(valueAt(each, 'delta'), '') : piecesAt(each, 'text'),
      ends: Boolean(label(each, 'finish_reason')),
    }));

  // Gemini.
  const candidates = event.get('candidates');
  if (Array.isArray(candidates) && candidates.some((each) => valueAt(each, 'content', 'parts')))
    return candidates.map((each) => ({
      id: label(event, 'responseId') ?? label(event, 'response_id'),
      choice: label(each, 'index') ?? '0',
      pieces: [valueAt(each, 'content', 'parts')]
        .flat()
        .flatMap((part) => piecesIn(valueAt(part, 'text'), label(part, 'thought') === 'true' ? 'thought' : 'text')),
      ends: Boolean(label(each, 'finishReason') ?? label(each, 'finish_reason')),
    }));

  // OpenAI's Responses and Assistants, Anthropic, Bedrock and Cohere.
  const type = label(event, 'type') ?? label(event, 'object') ?? (event.has('contentBlockIndex') ? 'delta' : '');
  if (TYPED_EVENT.test(type) || (type.endsWith('delta') && event.has('delta'))) {
    // Anthropic starts a new block of text at each citation, even in mid-sentence.
    const startsOther = type === 'content_block_start' && label(event, 'content_block', 'type') !== 'text';
    return [
      {
        choice: label(event, 'item_id') ?? label(event, 'id') ?? '',
        pieces: type.endsWith('audio.delta') ? [] : piecesIn(event.get('delta'), type),
        ends: startsOther || /\.done$|^message_st|^response\.created/.test(type),
      },
    ];
  }

  // Ollama's generate and chat.
  if (event.has('done') && (event.get('response') instanceof Quoted || event.get('message') instanceof Map)) {
    const pieces = piecesAt(event.get('message') ?? event, 'thinking', 'response', 'content');
    return [{ choice: label(event, 'model'), pieces, ends: label(event, 'done') === 'true' }];
  }

  // Text Generation Inference.
  if (valueAt(event, 'token', 'text')) {
    const pieces = label(event, 'token', 'special') === 'true' ? [] : piecesAt(event.get('token'), 'text');
    return [{ pieces, ends: event.get('generated_text') !== undefined }];
  }

  // llama.cpp's own route.
  if (typeof event.get('stop') === 'string' && event.get('content') instanceof Quoted)
    return [{ choice: label(event, 'index'), pieces: piecesAt(event, 'content'), ends: event.get('stop') === 'true' }];

  // SGLang's own route.
  if (event.has('meta_info') && event.get('text') instanceof Quoted) {
    const ends = valueAt(event, 'meta_info', 'finish_reason') !== undefined;
    return [{ choice: label(event, 'meta_info', 'id'), pieces: piecesAt(event, 'text'), ends, isCumulative: true }];
  }
  return undefined;
}

function valueAt(value: Value, ...path: string[]): Value {
  return path.reduce<Value>((inner, name) => (inner instanceof Map ? inner.get(name) : undefined), value);
}
