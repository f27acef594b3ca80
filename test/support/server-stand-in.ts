import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { generate } from '../../src/core/generation/generate';
import { range } from './statistics';
import { wordEngine } from './token-texts';

const WORDS = range(400).map((at) => ` w${at.toString(26).replace(/\d/g, (digit) => 'qrstuvwxyz'[digit])}`);

/** Twenty equally likely words, which depend on the text so far. */
function wordsAfter(text) {
  const start = [...text].reduce((hash, character) => (hash * 31 + character.charCodeAt(0)) % 380, 0);
  return WORDS.slice(start, start + 20).map((word) => [word, Math.log(1 / 20)]);
}

/**
 * An inference server on loopback, in the wire format of `kind`: vllm, sglang, llama.cpp, ollama or tgi.
 * `key` is its own watermark's. Each of `faults` answers one generation request in place of the server.
 */
export async function startServer(
  kind,
  { apiKey, maxTop = 20, key, keyInRequest, tokenizer, next = wordsAfter, sample } = {},
) {
  const [requests, faults] = [[], []];
  const render = (messages) => `${messages.map(({ role, content }) => `<${role}>${content}`).join('')}<assistant>`;
  const gets =
    kind === 'tgi'
      ? { '/info': { model_id: 'toy', router: 'text-generation-router' } }
      : { '/v1/models': { data: [{ id: 'toy' }, { id: 'other' }] } };
  const helpers = {
    vllm: {
      '/tokenize': ({ messages }) => ({ tokens: [...Buffer.from(render(messages))] }),
      '/detokenize': ({ tokens }) => ({ prompt: Buffer.from(tokens).toString() }),
    },
    'llama.cpp': { '/apply-template': ({ messages }) => ({ prompt: render(messages) }) },
    tgi: { '/chat_tokenize': ({ messages }) => ({ templated_text: render(messages) }) },
  }[kind];

  function peek(body, route) {
    const text = body.inputs ?? body.prompt ?? JSON.stringify(body.messages);
    const count = body.parameters?.top_n_tokens ?? body.top_logprobs ?? body.logprobs;
    if (count > maxTop && maxTop > 0) {
      return kind === 'tgi'
        ? [
            422,
            {
              error: `Input validation error: \`top_n_tokens\` must be >= 0 and <= ${maxTop}`,
              error_type: 'validation',
            },
          ]
        : [
            400,
            {
              error: { message: `Requested sample logprobs of ${count}, which is greater than max allowed: ${maxTop}` },
            },
          ];
    }
    const top = next(text).slice(0, Math.min(count, maxTop));
    const [first, written] = ((body.max_tokens ?? body.parameters.max_new_tokens) > 1 && sample?.(body)) || [
      next(text)[0][0],
      next(text)[0][0],
    ];
    if (kind === 'tgi') {
      const token = ([piece, logprob]) => ({ id: 1, text: piece, logprob, special: piece === '</s>' });
      return [
        200,
        {
          generated_text: written,
          details: { finish_reason: 'length', tokens: [token([first, -1])], top_tokens: [top.map(token)] },
        },
      ];
    }
    const entry = ([piece, logprob]) =>
      typeof piece === 'string'
        ? { token: piece, logprob, bytes: [...Buffer.from(piece)] }
        : { token: '', logprob, bytes: piece };
    const logprobs =
      route === '/v1/completions' && kind !== 'llama.cpp'
        ? { tokens: [first], token_logprobs: [-1], top_logprobs: [Object.fromEntries(top)] }
        : { content: [{ ...entry([first, -1]), top_logprobs: top.map(entry) }] };
    const choice = {
      ...(body.messages ? { message: { content: written } } : { text: written }),
      logprobs: maxTop > 0 ? logprobs : null,
      finish_reason: 'length',
    };
    return [200, { choices: [choice], usage: { prompt_tokens: 7, completion_tokens: 1 } }];
  }

  async function stream(body, response, breakAfter) {
    const isOn = { vllm: body.watermarking, tgi: body.parameters?.watermark, sglang: body.watermark?.enabled }[kind];
    const hasKey = !keyInRequest || body.watermark?.key === key.params.key;
    const pieces = [];
    await generate(
      wordEngine(tokenizer, requests.length),
      {
        key: isOn && hasKey ? key : undefined,
        prompt: { kind: 'raw', text: body.inputs ?? body.prompt ?? 'chat' },
        settings: { maxTokens: body.max_tokens ?? body.parameters.max_new_tokens, seed: 0 },
      },
      { onText: (piece) => pieces.push(piece) },
    );
    const events = pieces.map((text, at) => {
      const isLast = at === pieces.length - 1;
      if (kind !== 'tgi')
        return {
          choices: [
            { ...(body.messages ? { delta: { content: text } } : { text }), finish_reason: isLast ? 'length' : null },
          ],
        };
      return {
        token: { id: 1, text, logprob: null, special: false },
        details: isLast ? { finish_reason: 'length', generated_tokens: pieces.length, input_length: 7 } : null,
      };
    });
    if (kind !== 'tgi')
      events.push({ choices: [], usage: { prompt_tokens: 7, completion_tokens: pieces.length } }, '[DONE]');
    const wire = events
      .slice(0, breakAfter)
      .map((event) => `:keep-alive\r\n\r\ndata:${event === '[DONE]' ? event : JSON.stringify(event)}\r\n\r\n`);
    response.writeHead(200, { 'content-type': 'text/event-stream' });
    if (breakAfter) response.write(`${wire.join('')}data: {"cho`, () => response.socket.destroy());
    else response.end(wire.join(''));
  }

  const server = createServer(async (request, response) => {
    const { url: route, headers } = request;
    const body = request.method === 'POST' ? await json(request) : undefined;
    const answer = (status, value, more) => response.writeHead(status, more).end(JSON.stringify(value));
    requests.push({ route, body, authorization: headers.authorization });
    if (apiKey && headers.authorization !== `Bearer ${apiKey}`) return answer(401, { error: 'Unauthorized' });
    if (!/completions|generate/.test(route)) {
      const known = gets[route] ?? helpers?.[route]?.(body);
      return known ? answer(200, known) : answer(404, { detail: 'Not Found' });
    }
    const fault = faults.shift() ?? {};
    if (fault.status) return answer(fault.status, { error: { message: fault.message ?? 'busy' } }, fault.headers);
    if (fault.silent) return;
    return body.stream || route === '/generate_stream'
      ? stream(body, response, fault.breakAfter)
      : answer(...peek(body, route));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${server.address().port}`, requests, faults };
}
