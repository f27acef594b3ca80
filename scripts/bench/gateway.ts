// The gateway, in front of a stand-in whose wordings come at once.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { diffWords } from 'diff';
import { Pool } from 'undici';
import { detect } from '../../src/core/detection/detect';
import { formatKeyFile } from '../../src/core/keys/key-file';
import { mean } from '../../src/core/stats/sum';
import { bundle, OWN_TARGET } from '../lib/bundle';
import { type Served, startServe } from '../lib/serve';
import { textThrough } from '../servers/chat-clients';
import {
  type Api,
  type Asked,
  eventsOf,
  PATHS,
  repliesIn,
  SSE_HEADERS,
  startUpstream,
  tokensOf,
  wordingsFor,
} from '../servers/chat-upstream';
import { median, percent, printTable, times } from './figures';
import { seededKey } from './marked-text';

const KEY = seededKey('gateway');
const TAGS = times(1000, (at) => `customer ${at}`);
const APIS = Object.keys(PATHS) as Api[];
const REPLIES_A_ROW = 150;
const IDLE_MS = 30_000;

export async function benchGateway(): Promise<void> {
  await bundle([OWN_TARGET]);
  await benchMarks();
  await benchLoad();
  await benchPassingThrough();
}

async function withGateway(
  answer: (asked: Asked) => unknown,
  work: (served: Served, upstream: string) => Promise<void>,
): Promise<void> {
  const [folder, upstream] = [mkdtempSync(join(tmpdir(), 'filigree-bench-')), await startUpstream(answer)];
  writeFileSync(join(folder, 'key.json'), formatKeyFile(KEY));
  writeFileSync(join(folder, 'tags.txt'), TAGS.join('\n'));
  const served = await startServe(
    ['--key', 'key.json', '--tags', 'tags.txt', '--upstream', `${upstream.url}/v1`],
    folder,
  );
  try {
    await work(served, upstream.url);
  } finally {
    served.child.kill();
    upstream.stop();
    rmSync(folder, { recursive: true });
  }
}

const english = (density: 'dense' | 'sparse'): string[] =>
  repliesIn(density).flatMap(({ language, text }) => (language === 'en' ? [text] : []));

async function benchMarks(): Promise<void> {
  const spent = { requests: 0, sent: 0, written: 0 };
  const count = ({ toReword, message }: Asked): void => {
    if (toReword === undefined) return;
    spent.requests++;
    spent.sent += message.length;
    spent.written += wordingsFor(toReword).length;
  };
  await withGateway(count, async ({ url }) => {
    const rows = [];
    for (const [density, stream] of [
      ['dense', false],
      ['dense', true],
      ['sparse', false],
      ['sparse', true],
    ] as const) {
      const [texts, trials] = [english(density), []] as [
        string[],
        { isMarked: boolean; named: string[]; tag: string; changes: number; ms: number; length: number }[],
      ];
      Object.assign(spent, { requests: 0, sent: 0, written: 0 });
      for (let at = 0; at < REPLIES_A_ROW; at++) {
        const [message, tag, started] = [texts[at % texts.length], TAGS[(37 * at) % TAGS.length], performance.now()];
        const text = await textThrough(url, { api: APIS[at % 3], stream, message, headers: { 'x-filigree-tag': tag } });
        const ms = performance.now() - started;
        const named = detect(text, [KEY], { tags: TAGS }).keys.flatMap((key) => key.tag ?? []);
        const isMarked = detect(text, [KEY], { tags: [tag] }).verdict === 'marked';
        const changes = diffWords(message, text).filter(
          ({ added, removed }, index, all) => (added || removed) && !all[index - 1]?.removed,
        ).length;
        trials.push({ isMarked, named, tag, changes, ms, length: message.length });
      }
      const length = REPLIES_A_ROW * mean(trials.map((trial) => trial.length));
      rows.push([
        `${density}, ${stream ? 'streamed' : 'whole'}`,
        percent(trials.map(({ isMarked }) => isMarked)),
        percent(trials.map(({ named, tag }) => named.includes(tag))),
        trials.filter(({ named, tag }) => named.some((each) => each !== tag)).length,
        median(trials.map(({ changes }) => changes)),
        (spent.requests / REPLIES_A_ROW).toFixed(1),
        `${(spent.sent / length).toFixed(1)}, ${(spent.written / length).toFixed(1)}`,
        median(trials.map(({ ms }) => ms)).toFixed(0),
      ]);
    }
    printTable(
      `Replies through the gateway (${REPLIES_A_ROW} a row)`,
      [
        'Wordings',
        'Marked',
        'Right tag of 1,000',
        'Wrong tags',
        'Changed places',
        'Further requests',
        "Sent and written, times the reply's length",
        'ms',
      ],
      rows,
    );
  });
}

/** Each reply ends with its own number. Of every ten, the client leaves one, and the upstream breaks off another. */
async function benchLoad(): Promise<void> {
  const texts = english('dense');
  let cancelled = 0;
  const answer = async ({ api, message, toReword, response }: Asked): Promise<boolean> => {
    if (!api || toReword !== undefined) return false;
    const [number, events] = [Number(/\d+(?=\.$)/.exec(message)), eventsOf(api, tokensOf(message))];
    response.writeHead(200, SSE_HEADERS);
    // One that is left never ends by itself.
    if (number % 10 === 3) response.on('close', () => cancelled++);
    for (const [at, event] of events.slice(0, [3, 7].includes(number % 10) ? 150 : undefined).entries())
      if ((response.write(event), at % 10 === 0)) await sleep(30);
    if (number % 10 === 7) response.socket?.end();
    else if (number % 10 !== 3) response.end();
    return true;
  };
  await withGateway(answer, async ({ url, child }) => {
    const outcomeOf = async (number: number): Promise<string> => {
      const [message, tag] = [
        `${texts[number % texts.length]}\n\nThis is reply ${number}.`,
        TAGS[number % TAGS.length],
      ];
      const question = { api: APIS[number % 3], stream: true, message, headers: { 'x-filigree-tag': tag } };
      if (number % 10 === 3) {
        const body = JSON.stringify({ stream: true, messages: [{ role: 'user', content: message }] });
        const reader = (await fetch(url + PATHS.chat, { method: 'POST', body })).body?.getReader();
        for (let read = 0; read < 2; read++) await reader?.read();
        return reader?.cancel().then(() => 'left') ?? 'lost';
      }
      const text = await textThrough(url, question).catch(() => undefined);
      if (text === undefined) return number % 10 === 7 ? 'told of the break' : 'lost';
      const isOwn = text.endsWith(` ${number}.`) && text.split('\n\n').length === message.split('\n\n').length;
      const isAlike = Math.abs(text.length / message.length - 1) < 0.15;
      return !isOwn || !isAlike ? 'mixed up' : detect(text, [KEY], { tags: [tag] }).tag === tag ? 'marked' : 'unmarked';
    };
    await outcomeOf(0);
    const [rows, before] = [[] as (string | number)[][], megabytesOf(child.pid)];
    for (let round = 0; round < 4; round++) {
      cancelled = 0;
      const started = performance.now();
      const outcomes = await Promise.all(times(200, (at) => outcomeOf(200 * round + at)));
      const seconds = ((performance.now() - started) / 1000).toFixed(1);
      await sleep(500);
      const counts = ['marked', 'unmarked', 'told of the break', 'left', 'mixed up', 'lost'].map(
        (kind) => outcomes.filter((each) => each === kind).length,
      );
      rows.push([round + 1, ...counts, cancelled, seconds, megabytesOf(child.pid)]);
    }
    await sleep(IDLE_MS);
    printTable(
      `200 streams at once. MB after one reply: ${before}. After all, and ${IDLE_MS / 1000} idle seconds: ${megabytesOf(child.pid)}`,
      [
        'Round',
        'Marked',
        'Unmarked',
        'Told of the break',
        'Left',
        'Mixed up',
        'Lost',
        'Cancelled upstream',
        'Seconds',
        'MB after',
      ],
      rows,
    );
  });
}

/** Its own, and then each child's. */
function megabytesOf(pid: number | undefined): string {
  const sizes = execFileSync('ps', ['-o', 'rss=', '-p', String(pid), '--ppid', String(pid)], { encoding: 'utf8' });
  return sizes
    .trim()
    .split(/\s+/)
    .map((size) => Math.round(Number(size) / 1024))
    .join(' + ');
}

const BARE_PROXY = `
  const http = require('node:http'), agent = new http.Agent({ keepAlive: true }), { port } = new URL(process.argv[1]);
  const server = http.createServer((asked, answer) => {
    const { method, url: path, headers } = asked;
    asked.pipe(http.request({ host: '127.0.0.1', port, method, path, headers, agent }, (reply) =>
      reply.pipe(answer.writeHead(reply.statusCode, reply.headers))));
  }).listen(0, '127.0.0.1', () => console.log('http://127.0.0.1:' + server.address().port));`;

async function benchPassingThrough(): Promise<void> {
  await withGateway(
    () => false,
    async ({ url }, upstream) => {
      const bare = spawn(process.execPath, ['-e', BARE_PROXY, upstream]);
      const bareUrl = String((await once(bare.stdout, 'data'))[0]).trim();
      const asked = { messages: [{ role: 'user', content: '{"a": 1}' }], response_format: { type: 'json_object' } };
      const rows = [];
      for (const [title, path] of [
        ['Another route', '/v1/embeddings'],
        ['A chat that asks for JSON', PATHS.chat],
      ]) {
        const pairs = [];
        for (let round = 0; round < 6; round++)
          pairs.push([
            await rateOf(url, path, JSON.stringify(asked)),
            await rateOf(bareUrl, path, JSON.stringify(asked)),
          ]);
        const [ours, theirs, ratio] = [
          pairs.map(([a]) => a),
          pairs.map(([, b]) => b),
          pairs.map(([a, b]) => a / b),
        ].map((all) => median(all.slice(1)));
        rows.push([title, ours.toFixed(0), theirs.toFixed(0), ratio.toFixed(2)]);
      }
      bare.kill();
      printTable(
        'Requests a second that are only passed through',
        ['Request', 'Gateway', 'Bare Node proxy', 'Ratio'],
        rows,
      );
    },
  );
}

async function rateOf(origin: string, path: string, body: string): Promise<number> {
  const [pool, end] = [new Pool(origin, { connections: 32 }), performance.now() + 1000];
  let count = 0;
  const client = async (): Promise<void> => {
    for (; performance.now() < end; count++) await (await pool.request({ method: 'POST', path, body })).body.dump();
  };
  await Promise.all(times(32, client));
  await pool.close();
  return count;
}
