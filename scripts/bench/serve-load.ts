import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { formatKeyFile } from '../../src/core/keys/key-file';
import { createRandom } from '../../src/core/random/uniform';
import { bundle, DIST, OWN_TARGET } from '../lib/bundle';
import { ensureSmallModel } from '../model/small-model';
import { printTable, times } from './figures';
import { BENCH_CACHE } from './human-text';
import { seededKey } from './marked-text';

const [REQUESTS, CLIENTS, TOKENS] = [200, 16, 16];
const TOPICS = ['tides', 'bread', 'chess', 'glaciers', 'jazz', 'bees'];

interface Kind {
  readonly route: string;
  readonly body: (prompt: string, seed: number) => object;
  /** Finds the text, or the pieces of it, in an answer. */
  readonly pieces: RegExp;
}

const chat = (stream: boolean): Kind => ({
  route: '/v1/chat/completions',
  body: (content, seed) => ({ messages: [{ role: 'user', content }], max_tokens: TOKENS, seed, stream }),
  pieces: /"content":("(?:[^"\\]|\\.)*")/g,
});
const tgi = (route: string): Kind => ({
  route,
  body: (inputs, seed) => ({ inputs, parameters: { max_new_tokens: TOKENS, seed } }),
  pieces: /"generated_text":("(?:[^"\\]|\\.)*")/g,
});
const KINDS: readonly Kind[] = [
  chat(false),
  chat(true),
  tgi('/generate'),
  tgi('/generate_stream'),
  {
    route: '/v1/completions',
    body: (prompt, seed) => ({ prompt, max_tokens: TOKENS, seed, stream: true }),
    pieces: /"text":("(?:[^"\\]|\\.)*")/g,
  },
  {
    route: '/v1/detect',
    body: (prompt, seed) => ({ text: times(30 + seed, (word) => `${prompt} ${word}`).join(' ') }),
    pieces: /"scored":(\d+)/g,
  },
];

type Outcome = 'answered' | 'refused with 429' | 'dropped' | 'mixed up' | 'failed';

/** Each answer under load is compared with the answer to the same seeded request on an idle server. */
export async function benchServeLoad(): Promise<void> {
  await bundle([OWN_TARGET]);
  const keyFile = join(BENCH_CACHE, 'serve-key.json');
  writeFileSync(keyFile, formatKeyFile(seededKey('serve')));
  const flags = [
    '--key',
    keyFile,
    '--model',
    await ensureSmallModel(),
    '--device',
    'cpu',
    '--port',
    '0',
    '--max-queue',
    '10',
  ];
  const server = spawn(process.execPath, [join(DIST, 'cli.js'), 'serve', ...flags], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  try {
    const url = /http\S+/.exec(String(await once(server.stdout, 'data')))?.[0] ?? '';
    const ask = async (index: number, signal?: AbortSignal): Promise<string | number> => {
      const [kind, topic] = [KINDS[index % KINDS.length], Math.floor(index / KINDS.length) % TOPICS.length];
      const response = await fetch(url + kind.route, {
        method: 'POST',
        body: JSON.stringify(kind.body(`Tell me about ${TOPICS[topic]}:`, topic)),
        signal,
      });
      const answer = await response.text();
      return response.ok
        ? [...answer.matchAll(kind.pieces)].map(([, piece]) => String(JSON.parse(piece))).join('')
        : response.status;
    };
    const distinct = KINDS.length * TOPICS.length;
    const expected: (string | number)[] = [];
    for (let index = 0; index < distinct; index++) expected.push(await ask(index));

    const random = createRandom('load');
    const outcomes: Outcome[] = [];
    const memory: number[] = [];
    let next = 0;
    const client = async (): Promise<void> => {
      while (next < REQUESTS) {
        const index = next++;
        const signal = random() < 0.2 ? AbortSignal.timeout(Math.floor(3000 * random())) : undefined;
        const answer = await ask(index, signal).catch(() => undefined);
        const isRight = typeof answer === 'string' && answer === expected[index % distinct];
        outcomes.push(
          isRight
            ? 'answered'
            : typeof answer === 'string'
              ? 'mixed up'
              : answer === 429
                ? 'refused with 429'
                : signal?.aborted
                  ? 'dropped'
                  : 'failed',
        );
        if (outcomes.length % 40 === 0) memory.push(residentMegabytes(server.pid ?? 0));
        if (answer === 429) await sleep(1000);
      }
    };
    await Promise.all(times(CLIENTS, client));
    const kinds: Outcome[] = ['answered', 'refused with 429', 'dropped', 'mixed up', 'failed'];
    printTable(
      `${REQUESTS} mixed requests from ${CLIENTS} clients`,
      [...kinds, 'Memory after each 40 (MB)'],
      [[...kinds.map((kind) => outcomes.filter((outcome) => outcome === kind).length), memory.join(', ')]],
    );
  } finally {
    server.kill();
  }
}

/** Of the server and its child. */
function residentMegabytes(pid: number): number {
  const rows = execFileSync('ps', ['-A', '-o', 'pid=,ppid=,rss='], { encoding: 'utf8' }).trim().split('\n');
  const own = rows
    .map((row) => row.trim().split(/\s+/).map(Number))
    .filter(([id, parent]) => id === pid || parent === pid);
  return Math.round(own.reduce((total, [, , kilobytes]) => total + kilobytes, 0) / 1024);
}
