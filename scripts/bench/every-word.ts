// The worst that a chat model can do to a document: other wordings for every word, and as many of them taken as fit.
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import { createRandom, pick } from '../../src/core/random/uniform';
import { ChatServer } from '../../src/engines/remote/chat';
import { applyChanges, type Change } from '../../src/marking/choices';
import { markText } from '../../src/marking/mark-text';
import { pickWordings } from '../../src/marking/pick';
import type { ProseSource } from '../../src/marking/prose/find-prose';
import { screenChoices } from '../../src/marking/rules/screen';
import { seededKey } from './marked-text';

const WORDINGS = ['other', 'import', 'an item', 'so, too', '', 'Export', 'well-made', 'this:', '*new*', '- a', 'a.b'];

export type Reword = (source: ProseSource) => Promise<{ text: string; changes: readonly Change[] }>;

/** A key would make a few dozen changes. This makes thousands, by the same way from the server to the text. */
export async function withEveryWordChanged<T>(work: (reword: Reword) => Promise<T>): Promise<T> {
  const random = createRandom('every word');
  const listener = createServer((request, response) => {
    void json(request).then((body) => {
      const [{ content: message }] = (body as { messages: { content: string }[] }).messages;
      const content = message
        .slice(message.indexOf('\n\n') + 2)
        .replace(/[{|}]|\p{L}+/gu, (word) =>
          '{|}'.includes(word) ? `\\${word}` : `{${word}|${pick(WORDINGS, random)}|${pick(WORDINGS, random)}}`,
        );
      response.end(JSON.stringify({ choices: [{ message: { content }, finish_reason: 'stop' }] }));
    });
  });
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${(listener.address() as AddressInfo).port}`;
  const server = new ChatServer({ url, model: 'every-word', timeoutMs: 60_000 });

  const reword: Reword = async (source) => {
    const request = { ...source, key: seededKey('every word'), target: 1e-8 };
    const unchanged = await pickWordings({ ...request, choices: [] });
    return markText(request, {
      chat: (content) => server.reply([{ role: 'user', content }]),
      async pick(offered) {
        const { choices } = await screenChoices(source.text, offered.choices, unchanged.prose);
        const changes: Change[] = [];
        for (const { start, end, others } of choices)
          if (start >= (changes.at(-1)?.end ?? 0)) changes.push({ start, end, text: pick(others, random) });
        return { ...unchanged, ...applyChanges(source.text, changes), changes, reachedTarget: changes.length > 0 };
      },
    });
  };
  return work(reword).finally(() => listener.close().closeAllConnections());
}
