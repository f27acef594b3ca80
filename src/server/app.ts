import { Hono } from 'hono';
import { bodyLimit } from 'hono/body-limit';
import { cors } from 'hono/cors';
import * as z from 'zod';
import { toJson } from '../core/export/located-report';
import { type Access, checkCaller, checkToken } from './guards';
import { openAiRoutes } from './openai-routes';
import { invalid, openAiError, Problem, readBody, tgiError, toProblem } from './problems';
import type { Service } from './service';
import { tgiRoutes } from './tgi-routes';

const detectRequest = z.strictObject({
  text: z.string().optional(),
  file: z.base64().optional(),
  name: z.string().max(1000).optional(),
  ids: z.array(z.int()).optional(),
  alpha: z.number().gt(0).lt(1).optional(),
});

export function createApp(service: Service, access: Access): Hono {
  const { maxBodyBytes } = service.limits;
  const app = new Hono().use(checkCaller(access));
  if (access.allowedOrigins.length > 0) app.use(cors({ origin: [...access.allowedOrigins] }));
  if (access.token !== undefined) app.use(checkToken(access.token));
  const refuseLarge = (): never => {
    throw new Problem(413, 'body_too_large', `The body is over the limit of ${maxBodyBytes} bytes.`);
  };
  return app
    .use(bodyLimit({ maxSize: maxBodyBytes, onError: refuseLarge }))
    .post('/v1/detect', async ({ req }) => {
      const { text, file, ids, name, alpha } = await readBody(req.raw, detectRequest);
      const inputs = [text, file === undefined ? file : Buffer.from(file, 'base64'), ids && JSON.stringify(ids)];
      const [input, ...others] = inputs.filter((each) => each !== undefined);
      if (input === undefined || others.length > 0) throw invalid('text', 'or `file` or `ids` is needed, and only one');
      const detect = async (): Promise<object> =>
        toJson(await service.backend.detect(input, { name, ids: ids !== undefined, alpha }));
      return Response.json(await service.handle(req.raw, detect));
    })
    .route('/v1', openAiRoutes(service))
    .route('/', tgiRoutes(service))
    .notFound(({ req }) =>
      errorResponse(new Problem(404, 'not_found', 'There is no such route for this method.'), req.path),
    )
    .onError((error, { req }) => errorResponse(toProblem(error), req.path));
}

function errorResponse(problem: Problem, path: string): Response {
  const { status, body } = path.startsWith('/v1')
    ? { status: problem.status, body: openAiError(problem) }
    : tgiError(problem);
  const headers: Record<number, Record<string, string>> = {
    401: { 'www-authenticate': 'Bearer' },
    // The rest of the body is never read.
    413: { connection: 'close' },
    429: { 'retry-after': '1' },
  };
  return Response.json(body, { status, headers: headers[status] });
}
