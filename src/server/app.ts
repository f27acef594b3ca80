// The routes that the server answers by itself. A gateway passes all others on.
import { Hono } from 'hono';
import { bodyLimit } from 'hono/body-limit';
import { cors } from 'hono/cors';
import { Registry } from 'prom-client';
import { type Detector, detectorRoutes } from './detector';
import type { Door } from './door';
import type { Gateway } from './gateway/gateway';
import { GUARDRAIL_PATH, guardrail } from './gateway/guardrail';
import type { Keyring } from './keyring';
import { openAiRoutes } from './openai-routes';
import { headersFor, openAiError, Problem, tgiError, tooLarge, toProblem } from './problems';
import { publicPage } from './public-page';
import { type Backend, Service } from './service';
import { tgiRoutes } from './tgi-routes';
import type { Limits } from './turns';

/** With neither a writer nor a gateway, it is a detector alone. */
export interface Parts {
  readonly door: Door;
  readonly keyring: Keyring;
  readonly limits: Limits;
  readonly detector: Detector;
  readonly writer?: Backend;
  readonly gateway?: Gateway;
}

export const OWN_PATHS = ['/v1/detect', '/health', '/ready', '/metrics', '/.well-known/jwks.json', GUARDRAIL_PATH];

export function createApp({ door, keyring, limits, detector, writer, gateway }: Parts): Hono {
  const metrics = gateway?.metrics.registry ?? new Registry();
  const service = writer && new Service(writer, limits, { door, keyring, metrics });
  const count: Service['count'] = (request, work) => (service ? service.count(request, work) : work());
  const { allowedOrigins, isPublic } = door.access;
  // A balancer has no token. TGI's clients have one, and that route has always asked them for it.
  const open = ['/ready', '/.well-known/jwks.json', ...(writer ? [] : ['/health'])];

  async function requireHealthy(): Promise<void> {
    await detector.detect({ text: '', keys: keyring.keys, options: {} }).catch(() => {
      throw new Problem(503, 'unhealthy', 'The background process does not answer.');
    });
  }

  const app = new Hono().use(({ req }, next) => (door.requireOwnOrigin((name) => req.header(name)), next()));
  if (allowedOrigins.length > 0) app.use(cors({ origin: [...allowedOrigins] }));
  app
    .use(({ req }, next) => {
      if (!isPublic && !open.includes(req.path)) door.admit((name) => req.header(name));
      return next();
    })
    .use(bodyLimit({ maxSize: limits.maxBodyBytes, onError: () => Promise.reject(tooLarge(limits.maxBodyBytes)) }))
    .get('/health', async (context) => (await requireHealthy(), context.body(null)))
    .get(
      '/ready',
      async (context) => (await Promise.all([requireHealthy(), gateway?.requireReady()]), context.body(null)),
    )
    .route('/', detectorRoutes(detector, { door, keyring, metrics, limits, count }));
  if (!isPublic)
    app.get('/metrics', async (context) =>
      context.body(await metrics.metrics(), 200, { 'content-type': metrics.contentType }),
    );
  if (service) app.route('/v1', openAiRoutes(service)).route('/', tgiRoutes(service));
  if (gateway)
    app.post(GUARDRAIL_PATH, ({ req }) =>
      guardrail(
        gateway,
        req.raw,
        door.admit((name) => req.header(name)),
      ),
    );

  function errorResponse(problem: Problem, path: string): Response {
    if (isPublic && path === '/') return publicPage({ problem: problem.message }, problem.status);
    const isTgi = writer && !path.startsWith('/v1');
    const { status, body } = isTgi ? tgiError(problem) : { status: problem.status, body: openAiError(problem) };
    return Response.json(body, { status, headers: headersFor(problem) });
  }
  return app
    .notFound(({ req }) =>
      errorResponse(new Problem(404, 'not_found', 'There is no such route for this method.'), req.path),
    )
    .onError((error, { req }) => errorResponse(toProblem(error), req.path));
}
