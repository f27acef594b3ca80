// The routes that check: for callers who are trusted, and for the public.
import { getConnInfo } from '@hono/node-server/conninfo';
import { type Context, Hono } from 'hono';
import { Counter, type Registry } from 'prom-client';
import * as z from 'zod';
import { DEFAULT_ALPHA } from '../core/detection/report';
import { type LocatedReport, toJson } from '../core/export/located-report';
import { type Signer, statementOf } from '../core/export/signed-result';
import type { RecordSearch } from '../record/find-matches';
import type { Calls } from '../worker/protocol';
import type { Door } from './door';
import type { Keyring } from './keyring';
import { invalid, readBody, toProblem } from './problems';
import { type PublicResult, publicPage } from './public-page';
import type { RateLimit } from './rate-limit';
import { type Limits, Turns } from './turns';

export interface Detector {
  readonly detect: (input: Calls['detect']['input']) => Promise<LocatedReport>;
  readonly signer?: Signer;
  readonly record?: RecordSearch;
  /** Present in public mode. */
  readonly rateLimit?: RateLimit;
}

interface Surroundings {
  readonly door: Door;
  readonly keyring: Keyring;
  readonly metrics: Registry;
  readonly limits: Limits;
  /** Lets a writer's metrics count a check too. */
  readonly count: <T>(request: Request, work: () => Promise<T>) => Promise<T>;
}

const content = { text: z.string().optional(), file: z.base64().optional(), name: z.string().max(1000).optional() };
/** A choice of alpha or of tags would let anyone work out the score. */
const publicRequest = z.strictObject(content);
const detectRequest = z.strictObject({
  ...content,
  ids: z.array(z.int()).optional(),
  alpha: z.number().gt(0).lt(1).optional(),
  tags: z.array(z.string()).optional(),
});
type Asked = z.infer<typeof detectRequest>;

export function detectorRoutes(detector: Detector, surroundings: Surroundings): Hono {
  const { signer, rateLimit } = detector;
  const { door, keyring, metrics, limits, count } = surroundings;
  // Its own queue, so that a check never waits behind writing.
  const turns = new Turns(limits);
  const verdicts = new Counter({
    name: 'filigree_checks_total',
    help: 'Checks, by verdict',
    labelNames: ['verdict'],
    registers: [metrics],
  });

  async function check({ req }: Context, asked: Asked, bytes?: Uint8Array): Promise<LocatedReport> {
    const { text, file, ids, name, alpha } = asked;
    const inputs = [text, bytes, file === undefined ? file : Buffer.from(file, 'base64'), ids && JSON.stringify(ids)];
    const [input, ...others] = inputs.filter((each) => each !== undefined);
    if (input === undefined || others.length > 0) throw invalid('text', 'or `file` or `ids` is needed, and only one');
    const caller = door.admit((header) => (rateLimit ? undefined : req.header(header)));
    const { keys, tags } = keyring.forChecking(caller, asked.tags);
    // The record holds every customer's replies.
    const record = caller.isTagFixed ? undefined : detector.record;
    const work = (): Promise<LocatedReport> =>
      detector.detect({ text: input, name, ids: ids !== undefined, keys, options: { alpha, tags }, record });
    const report = await count(req.raw, () => turns.take(req.raw.signal, work));
    verdicts.inc({ verdict: report.verdict });
    return caller.isTagFixed && report.verdict === 'marked' ? { ...report, tag: caller.tag } : report;
  }

  async function verdictOf(report: LocatedReport): Promise<PublicResult> {
    const statement = { ...statementOf(report), fingerprint: undefined, tag: undefined };
    const { technique, sha256, publicKey } = statement;
    return {
      verdict: report.verdict,
      technique,
      sha256,
      publicKey,
      unread: report.unread,
      signed: await signer?.sign(statement),
    };
  }

  const routes = new Hono();
  if (signer)
    routes.get('/.well-known/jwks.json', async (context) => context.json({ keys: [await signer.publicJwk()] }));
  if (!rateLimit) {
    return routes.post('/v1/detect', async (context) => {
      const asked = await readBody(context.req.raw, detectRequest);
      const report = await check(context, asked);
      // With a looser alpha, any text could be given a signed "marked".
      const isSigned = signer && report.alpha <= DEFAULT_ALPHA;
      return Response.json({ ...toJson(report), ...(isSigned && { signed: await signer.sign(statementOf(report)) }) });
    });
  }

  const limit = (context: Context): void =>
    rateLimit.take(getConnInfo(context).remote.address ?? '', context.req.header('x-forwarded-for'));
  return routes
    .post('/v1/detect', async (context) => {
      limit(context);
      const result = await verdictOf(await check(context, await readBody(context.req.raw, publicRequest)));
      return Response.json(result, { headers: { 'cache-control': 'no-store' } });
    })
    .get('/', () => publicPage({}))
    .post('/', async (context) => {
      let pasted = '';
      try {
        const { text, file } = await context.req.parseBody().catch(() => ({ text: undefined, file: undefined }));
        // A browser sends every line end as CRLF, and the hash should be that of what was pasted.
        pasted = typeof text === 'string' ? text.replaceAll('\r\n', '\n') : '';
        const chosen = file instanceof Blob && file.name !== '' ? file : undefined;
        if (!chosen && pasted.trim() === '') return publicPage({ problem: 'Paste a text, or choose a file.' }, 400);
        limit(context);
        const report = chosen
          ? await check(context, { name: chosen.name.slice(-1000) }, new Uint8Array(await chosen.arrayBuffer()))
          : await check(context, { text: pasted });
        return publicPage({ text: pasted, name: chosen?.name, result: await verdictOf(report) });
      } catch (error) {
        const { message, status } = toProblem(error);
        return publicPage({ text: pasted, problem: message }, status);
      }
    });
}
