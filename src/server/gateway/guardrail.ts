// LiteLLM's Generic Guardrail API: it posts a reply's texts, and takes the marked ones back.
import { setMaxListeners } from 'node:events';
import * as z from 'zod';
import { type Caller, withTag } from '../door';
import { readBody } from '../problems';
import type { Gateway } from './gateway';
import { notMarked } from './stream';
import { WIRES } from './wires';

export const GUARDRAIL_PATH = '/beta/litellm_basic_guardrail_api';

const posted = z.object({
  input_type: z.enum(['request', 'response']),
  texts: z.array(z.string()).max(128).default([]),
  model: z.string().optional(),
  request_headers: z.record(z.string(), z.string()).optional(),
  additional_provider_specific_params: z.object({ tag: z.string().optional() }).optional(),
});

/** LiteLLM shows only that a header is there, unless its `extra_headers` names it. */
const HIDDEN = '[present]';

export async function guardrail(gateway: Gateway, request: Request, given: Caller): Promise<Response> {
  const body = await readBody(request, posted);
  if (body.input_type === 'request') return Response.json({ action: 'NONE' });
  const { upstream, isStrict } = gateway.settings;
  const header = Object.entries(body.request_headers ?? {}).find(
    ([name]) => name.toLowerCase() === 'x-filigree-tag',
  )?.[1];
  const caller = withTag(
    given,
    body.additional_provider_specific_params?.tag ?? (header === HIDDEN ? undefined : header),
  );
  const [path, headers] = [upstream.pathFor('/v1/chat/completions'), upstream.headersFor({}, caller)];
  const startReply = gateway.repliesFor(caller, { wire: WIRES.chat, path, headers, model: body.model }, request.signal);

  setMaxListeners(Infinity, request.signal);
  const started = performance.now();
  const results = await Promise.all(
    body.texts.map(async (text) => {
      const reply = startReply();
      const span = reply.append(text, true, true);
      const outcome = await reply.end();
      gateway.metrics.countReply(outcome.kind, performance.now() - started);
      return { ...outcome, text: reply.marked(span) };
    }),
  );
  const failed = results.find(({ kind }) => kind === 'failed');
  if (failed && isStrict) return Response.json({ action: 'BLOCKED', blocked_reason: notMarked(failed.reason).message });
  const texts = results.map(({ text }) => text);
  gateway.record(() => texts, caller, { model: body.model });
  // In mid-stream LiteLLM must send nothing yet, since the next call may choose other words. At the end it sends all.
  return Response.json({
    action: 'GUARDRAIL_INTERVENED',
    texts,
    stream_holdback_chars: texts.map(({ length }) => length),
  });
}
