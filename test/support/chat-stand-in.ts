import { once } from 'node:events';
import { createServer } from 'node:http';
import { onTestFinished } from 'vitest';
import { jsonLinesFixture } from './texts';

/** The first option of each choice, outside code. The fixtures have no escapes, and no empty first option. */
const originalOf = (choices) =>
  choices.replace(/```[^]*?```|`[^`]*`|\{([^{}|]*)\|[^{}]*\}/g, (all, first) => first ?? all);

/** Model-written replies to a request for wordings, each with the text that it was made for. */
export const [DENSE, SPARSE] = ['dense', 'sparse'].map((name) =>
  jsonLinesFixture(`choices/${name}.jsonl`).map((row) => ({ ...row, original: originalOf(row.choices) })),
);

/** The replies for the paragraphs that a message holds. */
export function wordingsFor(message, rows = DENSE) {
  const paragraphs = rows.flatMap(({ choices }) => choices.split('\n\n'));
  const found = paragraphs.map((each) => ({ each, at: message.indexOf(originalOf(each)) })).filter(({ at }) => at >= 0);
  return found
    .sort((a, b) => a.at - b.at)
    .map(({ each }) => each)
    .join('\n\n');
}

/** OpenAI's chat route on loopback. `answer` returns the reply's text, or a function that takes the response over. */
export async function startChatServer(answer = (message) => wordingsFor(message), { base = '/v1', apiKey } = {}) {
  const requests = [];
  const server = createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray()).toString();
    const json = (status, value) => response.writeHead(status).end(JSON.stringify(value));
    if (apiKey && request.headers.authorization !== `Bearer ${apiKey}`) return json(401, {});
    if (request.url === `${base}/models`) return json(200, { data: [{ id: 'wordsmith' }] });
    if (request.url !== `${base}/chat/completions`) return json(404, {});
    requests.push(JSON.parse(body));
    const reply = answer(requests.at(-1).messages.at(-1).content, requests);
    if (typeof reply === 'function') return reply(response, json);
    if (!requests.at(-1).stream) return json(200, { choices: [{ message: { content: reply } }] });
    for (const content of reply.match(/[^]{1,40}/gu) ?? []) response.write(eventOf(content));
    response.end('data: [DONE]\n\n');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${server.address().port}${base}`, requests };
}

export const eventOf = (content) => `data: ${JSON.stringify({ choices: [{ delta: { content } }] })}\n\n`;
