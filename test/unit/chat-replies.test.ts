import { expect, test } from 'vitest';
import { ChatServer } from '../../src/engines/remote/chat';
import { eventOf, startChatServer } from '../support/chat-stand-in';

const DONE = 'data: [DONE]\n\n';
const finish = (reason) => `data: ${JSON.stringify({ choices: [{ delta: {}, finish_reason: reason }] })}\n\n`;
const ends = (rest) => (response) => response.end(eventOf('Hel') + rest);
const drops = (rest) => (response) => response.write(eventOf('Hel') + rest, () => response.destroy());
const inOnePiece = (reason) => (_, json) =>
  json(200, { choices: [{ message: { content: 'Hel' }, finish_reason: reason }] });

async function ask(respond) {
  const { url, requests } = await startChatServer(() => respond);
  const server = new ChatServer({ url, timeoutMs: 60_000 }, async () => {});
  const outcome = await server.reply([{ role: 'user', content: 'Hi' }]).catch((error) => error);
  expect(requests).toHaveLength(1);
  return outcome;
}

test.each([
  ['a finish reason', ends(finish('stop') + DONE), undefined],
  ['a finish reason and no [DONE]', ends(finish('eos_token')), undefined],
  ['[DONE] alone', ends(DONE), undefined],
  ['[DONE] and no empty line', ends('data: [DONE]'), undefined],
  ['a lost connection after the finish reason', drops(finish('stop')), undefined],
  ['the limit on length', ends(finish('length') + DONE), 'length'],
  ["Mistral's limit on length", ends(finish('model_length') + DONE), 'length'],
  ['the limit on length, in one piece', inOnePiece('length'), 'length'],
  ['a content filter', ends(finish('content_filter') + DONE), 'filter'],
  ['a content filter, in one piece', inOnePiece('content_filter'), 'filter'],
])('a reply that ends with %s', async (_, respond, cutBy) => {
  expect(await ask(respond)).toEqual({ text: 'Hel', cutBy });
});

test.each([
  ['a lost connection', drops('')],
  ['a stream that just ends', ends('')],
  ['a stream that ends inside an event', ends('data: {"choices":[{"del')],
  ['an error event', ends(`data: {"error":{"message":"Overloaded"}}\n\n${DONE}`)],
  ['a finish reason of "error"', ends(finish('error') + DONE)],
  ['a finish reason of "abort"', ends(finish('abort') + DONE)],
])('%s is never passed off as a whole reply', async (_, respond) => {
  expect(await ask(respond)).toMatchObject({
    code: 'chat-failed',
    message: expect.stringContaining('broke off'),
    text: 'Hel',
  });
});

test.each([': still thinking\n\n', 'data: {"choi'])('a stream that ends after %j broke off too', async (body) => {
  expect(await ask((response) => response.end(body))).toMatchObject({ code: 'chat-failed', text: '' });
});
