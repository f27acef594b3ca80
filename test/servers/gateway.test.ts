// The gateway before real llama.cpp, which speaks all three APIs, and behind real LiteLLM.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { clientsFor, textThrough } from '../../scripts/servers/chat-clients';
import { PATHS, repliesIn } from '../../scripts/servers/chat-upstream';
import { startLlamaCpp } from '../../scripts/servers/desktop-servers';
import { startLiteLlm } from '../../scripts/servers/litellm';
import { detect } from '../../src/core/detection/detect';
import { folderWith } from '../support/files';
import { GATEWAY_KEY as key, gatewayTo } from '../support/serving';
import { ROOT } from '../support/texts';

const SCHEMA = {
  type: 'object',
  properties: { city: { enum: ['Paris', 'Rome'] } },
  required: ['city'],
  additionalProperties: false,
};
const GREEDY = { model: 'smol', temperature: 0, cache_prompt: false };
const QUESTION = { role: 'user', content: 'What is the weather in Paris?' };
/** Without what differs between two runs of the server itself. */
const lasting = (value) =>
  JSON.parse(
    JSON.stringify(value, (name, field) => (/^(id|\w+_id|created|\w+_at|timings)$/.test(name) ? undefined : field)),
  );

const CONVERSATIONS = {
  async chat({ openai: { chat } }, stream) {
    const ask = (more) => {
      const request = { ...GREEDY, max_tokens: 60, messages: [QUESTION], ...more };
      return stream ? chat.completions.stream(request).finalChatCompletion() : chat.completions.create(request);
    };
    const tools = [{ type: 'function', function: { name: 'weather', parameters: SCHEMA } }];
    const call = await ask({ tools, tool_choice: 'required' });
    const { message } = call.choices[0];
    const [{ function: called }] = message.tool_calls;
    const turns = [
      { role: 'assistant', tool_calls: [{ id: 'c', type: 'function', function: called }] },
      { role: 'tool', tool_call_id: 'c', content: 'Sunny' },
    ];
    const data = await ask({
      response_format: { type: 'json_schema', json_schema: { name: 'place', schema: SCHEMA } },
    });
    return {
      name: called.name,
      all: [call, await ask({ tools, messages: [QUESTION, ...turns], max_tokens: 20 }), data],
    };
  },
  async responses({ openai: { responses } }, stream) {
    const ask = async (more) => {
      const reply = await responses.create({ ...GREEDY, max_output_tokens: 60, input: [QUESTION], stream, ...more });
      const events = [];
      if (stream) for await (const event of reply) events.push(event);
      return stream ? { ...events.at(-1).response, events } : reply;
    };
    const tools = [{ type: 'function', name: 'weather', parameters: SCHEMA }];
    const call = await ask({ tools, tool_choice: 'required' });
    const called = call.output.find(({ type }) => type === 'function_call');
    const turns = [
      { ...called, call_id: 'c' },
      { type: 'function_call_output', call_id: 'c', output: 'Sunny' },
    ];
    return { name: called.name, all: [call, await ask({ tools, input: [QUESTION, ...turns], max_output_tokens: 20 })] };
  },
  async messages({ anthropic: { messages } }, stream) {
    const ask = (more) => {
      const request = {
        ...GREEDY,
        max_tokens: 60,
        messages: [QUESTION],
        tools: [{ name: 'weather', input_schema: SCHEMA }],
        ...more,
      };
      return stream ? messages.stream(request).finalMessage() : messages.create(request);
    };
    const call = await ask({ tool_choice: { type: 'any' } });
    const called = call.content.find(({ type }) => type === 'tool_use');
    const turns = [
      { role: 'assistant', content: [{ ...called, id: 'c' }] },
      { role: 'user', content: [{ type: 'tool_result', tool_use_id: 'c', content: 'Sunny' }] },
    ];
    const replies = [call, await ask({ messages: [QUESTION, ...turns], max_tokens: 20 })];
    // This route takes no `cache_prompt`, so its count of cached tokens varies.
    return { name: called.name, all: replies.map(({ usage, ...reply }) => [reply, usage.output_tokens]) };
  },
};
const WAYS = Object.keys(PATHS).flatMap((api) => [false, true].map((stream) => [api, stream]));

describe('before llama.cpp', () => {
  let llama;
  beforeAll(
    async () =>
      (llama = await startLlamaCpp('--chat-template-file', join(ROOT, 'test/fixtures/tool-template.jinja'))) &&
      undefined,
    900_000,
  );
  afterAll(() => llama?.stop());

  test.each(WAYS)('%s, stream %s: a tool-calling loop and a JSON reply are as without it', async (api, stream) => {
    const { url } = await gatewayTo(undefined, { upstream: llama.url });
    // llama.cpp offers to keep a connection, and closes it after a stream. The next request may be on its way by then.
    const talkTo = (address) => CONVERSATIONS[api](clientsFor(address, undefined, stream ? 1 : 0), stream);
    const direct = await talkTo(llama.url);
    expect(direct.name).toBe('weather');
    expect(lasting(await talkTo(url))).toEqual(lasting(direct));
  });
});

test("LiteLLM, set up as the manual says, has its replies marked with the caller's tag", async () => {
  const [{ text: message }] = repliesIn('dense');
  const { url, behind, asked } = await gatewayTo(undefined, { access: { clients: [{ token: 'sesame' }] } });
  const guardrails = /```yaml\n(guardrails:[^]*?)```/.exec(readFileSync(join(ROOT, 'docs/gateway.md'), 'utf8'))[1];
  const models = [
    { model_name: 'large', litellm_params: { model: 'openai/large', api_base: `${behind.url}/v1`, api_key: 'none' } },
  ];
  const config = `model_list: ${JSON.stringify(models)}\n${guardrails.replace(/http:\S+/, url)}`;
  const apiKey = `sk-${key.params.secret.repeat(2)}`;
  const proxy = await startLiteLlm(join(folderWith({ 'config.yaml': config }), 'config.yaml'), {
    FILIGREE_TOKEN: 'sesame',
    LITELLM_MASTER_KEY: apiKey,
  });
  onTestFinished(proxy.stop);
  for (const stream of [false, true]) {
    const text = await textThrough(proxy.url, {
      api: 'chat',
      stream,
      message,
      apiKey,
      headers: { 'x-filigree-tag': 'acme' },
    });
    expect([detect(text, [key], { tags: ['acme'] }).tag, text.split('\n\n').length]).toEqual([
      'acme',
      message.split('\n\n').length,
    ]);
  }
  expect(asked.filter(({ toReword }) => toReword)).toHaveLength(2);
}, 900_000);
