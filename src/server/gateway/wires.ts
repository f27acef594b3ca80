// Where each API keeps an assistant's prose. Nothing else of a request or a reply is looked at.
import { isJsonObject, type JsonObject } from '../../core/json';
import { parseJson } from '../../engines/remote/failures';
import { openAiError, type Problem } from '../problems';

/** A string in a reply, which can be replaced. */
export interface Slot {
  /** Which of several answers to one request it belongs to. */
  readonly choice: number;
  /** Which block of that answer. */
  readonly part: string;
  readonly holder: JsonObject;
  readonly field: string;
}

/** What one event, or one whole reply, holds. */
export interface Reading {
  /** New text. */
  readonly pieces: Slot[];
  /** A whole part that has come in pieces before. */
  readonly echoes: Slot[];
  /** Offsets into a part. */
  readonly offsets: Slot[];
  /** The choices whose text pauses here, for a tool call or the like. */
  readonly pauses: number[];
  /** The choices that end here. */
  readonly ends: number[];
  /** No more comes: the reply is `done`, or has `broken` off. */
  last?: 'done' | 'broken';
}

export interface Wire {
  readonly path: RegExp;
  /** False if the request asks for data, or for figures on each token, which other words would make untrue. */
  wantsProse(request: JsonObject): boolean;
  /** Fills in what it finds. `isWhole` tells a reply from an event. */
  read(json: JsonObject, found: Reading, isWhole: boolean): void;
  /** A request to the same route, for one plain answer. */
  ask(model: unknown, message: string): JsonObject;
  error(problem: Problem): JsonObject;
  /** Of the event that holds an error, if events have names. */
  readonly errorEvent?: string;
}

const object = (value: unknown): JsonObject => (isJsonObject(value) ? value : {});
const objects = (value: unknown): JsonObject[] => (Array.isArray(value) ? value.filter(isJsonObject) : []);
const isData = (format: unknown): boolean => isJsonObject(format) && format.type !== 'text';
const idOf = (value: unknown): string => String((value as string | undefined) ?? 0);

/** How llama.cpp, vLLM and SGLang are asked for a grammar. */
const GRAMMARS = /^(?:grammar|json_schema|guided_(?:json|regex|choice|grammar)|structured_outputs|regex|ebnf)$/;
const hasGrammar = (request: JsonObject): boolean =>
  Object.keys(request).some((name) => GRAMMARS.test(name) && request[name]);
/** The reply then goes on from the middle of something, such as a program. */
const isPrefilled = ({ messages }: JsonObject): boolean => objects(messages).at(-1)?.role === 'assistant';

function slotsOf(holder: JsonObject, fields: readonly string[], choice: number, part: string): Slot[] {
  return fields.filter((field) => holder[field] !== undefined).map((field) => ({ choice, part, holder, field }));
}

function textIn(holder: JsonObject, field: string, choice: number, part: string): Slot[] {
  return typeof holder[field] === 'string' && holder[field] !== '' ? [{ choice, part, holder, field }] : [];
}

function offsetsIn(annotations: unknown, choice: number, part: string): Slot[] {
  return objects(annotations).flatMap((each) =>
    slotsOf(
      object(each.url_citation ?? each),
      ['start_index', 'end_index', ...(each.type === 'file_citation' ? ['index'] : [])],
      choice,
      part,
    ),
  );
}

const chat: Wire = {
  path: /\/chat\/completions$/,
  wantsProse: (request) =>
    !(
      isData(request.response_format) ||
      request.logprobs ||
      request.audio ||
      hasGrammar(request) ||
      isPrefilled(request)
    ),
  read(json, found) {
    if (json.error) found.last = 'broken';
    objects(json.choices).forEach((each, at) => {
      const [choice, said] = [Number(idOf(each.index ?? at)), object(each.delta ?? each.message)];
      const texts = objects(said.content).filter(({ type }) => type === 'text');
      found.pieces.push(
        ...textIn(said, 'content', choice, ''),
        ...texts.flatMap((part) => textIn(part, 'text', choice, '')),
      );
      found.offsets.push(...offsetsIn(said.annotations, choice, ''));
      if (each.finish_reason) found.ends.push(choice);
      else if (objects(said.tool_calls).length > 0 || said.function_call) found.pauses.push(choice);
    });
  },
  // No sampling setting is sent, since reasoning models refuse most of them.
  ask: (model, content) => ({ model, messages: [{ role: 'user', content }] }),
  error: (problem) => ({ ...openAiError(problem) }),
};

const responses: Wire = {
  path: /\/responses$/,
  wantsProse: (request) =>
    !(
      isData(object(request.text).format) ||
      JSON.stringify(request.include ?? '').includes('logprobs') ||
      hasGrammar(request)
    ),
  read(json, found, isWhole) {
    const takePart = (part: JsonObject, id: string): void => {
      if (part.type !== 'output_text') return;
      (isWhole ? found.pieces : found.echoes).push(...textIn(part, 'text', 0, id));
      found.offsets.push(...offsetsIn(part.annotations, 0, id));
    };
    const takeItem = (item: JsonObject): void => {
      if (item.type === 'message')
        objects(item.content).forEach((part, at) => takePart(part, `${idOf(item.id)} ${at}`));
    };
    const [type, id] = [String(json.type), `${idOf(json.item_id)} ${idOf(json.content_index)}`];
    const response = isWhole ? json : object(json.response);
    if (type === 'response.output_text.delta') found.pieces.push(...textIn(json, 'delta', 0, id));
    if (type === 'response.output_text.done') found.echoes.push(...textIn(json, 'text', 0, id));
    found.offsets.push(...offsetsIn([json.annotation], 0, id));
    takePart(object(json.part), id);
    [object(json.item), ...objects(response.output)].forEach(takeItem);
    found.echoes.push(...textIn(response, 'output_text', 0, 'all'));
    if (type === 'response.output_item.added' && object(json.item).type !== 'message') found.pauses.push(0);
    if (/^response\.(?:completed|incomplete)$/.test(type)) found.last = 'done';
    if (/^(?:response\.failed|error)$/.test(type)) found.last = 'broken';
  },
  ask: (model, input) => ({ model, input, store: false }),
  error: (problem) => ({ type: 'error', code: problem.code, message: problem.message, ...openAiError(problem) }),
  errorEvent: 'error',
};

const ANTHROPIC_ERRORS: Readonly<Partial<Record<number, string>>> = {
  400: 'invalid_request_error',
  401: 'authentication_error',
  403: 'permission_error',
  413: 'request_too_large',
};

const messages: Wire = {
  path: /(?:^|\/v1)\/messages$/,
  wantsProse: (request) => !(object(request.output_config).format || request.output_format || isPrefilled(request)),
  read(json, found, isWhole) {
    const blocks = isWhole ? objects(json.content) : [object(json.content_block ?? json.delta)];
    blocks.forEach((block, at) => {
      if (block.type === 'text' || block.type === 'text_delta')
        found.pieces.push(...textIn(block, 'text', 0, idOf(isWhole ? at : json.index)));
    });
    if (json.type === 'content_block_start' && blocks[0].type !== 'text') found.pauses.push(0);
    if (json.type === 'message_delta' && blocks[0].stop_reason) found.ends.push(0);
    if (json.type === 'message_stop') found.last = 'done';
    if (json.type === 'error') found.last = 'broken';
  },
  ask: (model, content) => ({ model, max_tokens: 4096, messages: [{ role: 'user', content }] }),
  error: ({ status, message }) => ({
    type: 'error',
    error: { type: ANTHROPIC_ERRORS[status] ?? 'api_error', message },
  }),
  errorEvent: 'error',
};

export const WIRES = { chat, responses, messages };
const ALL_WIRES = Object.values(WIRES);

/** Servers take many spellings of a route, and none may be a way around the mark. */
export function wireFor(path: string): Wire | undefined {
  if (!/[^a-z\d/]|\/\/|\/$/.test(path)) return ALL_WIRES.find((wire) => wire.path.test(path));
  const decoded = path.replace(/%[0-7][\da-f]/gi, decodeURIComponent);
  const plain = decoded
    .toLowerCase()
    .replace(/;[^/]*/g, '')
    .replace(/[/\\]+/g, '/')
    .replace(/\/$/, '');
  return ALL_WIRES.find((wire) => wire.path.test(plain));
}

export function readingOf(wire: Wire, json: unknown, isWhole: boolean): Reading {
  const found: Reading = { pieces: [], echoes: [], offsets: [], pauses: [], ends: [] };
  if (isJsonObject(json)) wire.read(json, found, isWhole);
  return found;
}

export function objectIn(text: string): JsonObject[] {
  return objects([parseJson(text)]);
}
