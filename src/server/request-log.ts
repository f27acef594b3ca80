// A line of JSON for each request. It holds no text, key, address or free part of a path.
import type { IncomingMessage, ServerResponse } from 'node:http';

/** What a route may add to its line. */
export interface Remarks {
  tag?: string;
  watermark?: string;
  /** Why a reply could not be marked. */
  reason?: string;
  addedMs?: number;
}

const ROUTES =
  /\/(?:chat\/completions|completions|responses|messages|models|embeddings|detect|generate|generate_stream|litellm_basic_guardrail_api)$/;
const PROBES = ['/health', '/ready', '/metrics'];

export class RequestLog {
  private waiting = '';

  constructor(private readonly write: (lines: string) => void) {}

  follow(request: IncomingMessage, response: ServerResponse, path: string, remarks: Remarks): void {
    const started = Date.now();
    response.once('close', () => {
      if (response.statusCode === 200 && PROBES.includes(path)) return;
      const line = {
        time: new Date(started).toISOString(),
        method: request.method,
        route: ROUTES.exec(path)?.[0] ?? (path === '/' || PROBES.includes(path) ? path : 'other'),
        status: response.headersSent ? response.statusCode : undefined,
        ms: Date.now() - started,
        ...(!response.writableFinished && { cut: true }),
        ...remarks,
      };
      // One write for many lines, since a write to a pipe or a file blocks.
      if (this.waiting === '') setTimeout(() => this.flush(), 50);
      this.waiting += `${JSON.stringify(line)}\n`;
    });
  }

  private flush(): void {
    this.write(this.waiting);
    this.waiting = '';
  }
}
