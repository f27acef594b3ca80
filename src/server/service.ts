import { Counter, Gauge, Histogram, type Registry } from 'prom-client';
import type { WrittenToken } from '../core/generation/written-token';
import type { WriteRequest, Written } from '../worker/protocol';
import { type Door, requireMayOptOut } from './door';
import type { Keyring } from './keyring';
import { toProblem } from './problems';
import { type Limits, Turns } from './turns';

export type Write = (job: WriteJob, onToken?: (token: WrittenToken) => void) => Promise<Written>;

interface Surroundings {
  readonly door: Door;
  readonly keyring: Keyring;
  readonly metrics: Registry;
}

/** The writer behind a queue, with metrics under TGI's names. */
export class Service {
  private readonly turns: Turns;
  private readonly received = new Counter({
    name: 'tgi_request_count',
    help: 'Valid requests received',
    registers: [],
  });
  private readonly succeeded = new Counter({
    name: 'tgi_request_success',
    help: 'Requests answered',
    registers: [],
  });
  private readonly failed = new Counter({
    name: 'tgi_request_failure',
    help: 'Requests refused, failed or dropped',
    labelNames: ['err'],
    registers: [],
  });
  private readonly duration = new Histogram({
    name: 'tgi_request_duration',
    help: 'Seconds for a request, waiting included',
    buckets: [0.1, 0.3, 1, 3, 10, 30, 100],
    registers: [],
  });
  private readonly tokens = new Histogram({
    name: 'tgi_request_generated_tokens',
    help: 'Tokens in a text',
    buckets: [1, 4, 16, 64, 256, 1024],
    registers: [],
  });

  constructor(
    readonly backend: Backend,
    readonly limits: Limits,
    private readonly surroundings: Surroundings,
  ) {
    const { metrics } = surroundings;
    const { queue } = (this.turns = new Turns(limits));
    for (const metric of [this.received, this.succeeded, this.failed, this.duration, this.tokens])
      metrics.registerMetric(metric);
    const gauge = (name: string, help: string, read: () => number): Gauge =>
      new Gauge({
        name,
        help,
        registers: [metrics],
        collect() {
          this.set(read());
        },
      });
    gauge('tgi_queue_size', 'Requests waiting', () => queue.size);
    gauge('tgi_batch_current_size', 'Requests running', () => queue.pending);
  }

  /** `work` gets a `write` that ends with the client's connection. */
  handle<T>(request: Request, work: (write: Write) => Promise<T>): Promise<T> {
    const { door, keyring } = this.surroundings;
    const { signal, headers } = request;
    const caller = door.admit((name) => headers.get(name) ?? undefined);
    const write: Write = async ({ unmarked, ...job }, onToken) => {
      if (unmarked) requireMayOptOut(caller);
      const key = unmarked ? undefined : keyring.forWriting(caller);
      const written = await this.backend.write({ ...job, key }, signal, onToken);
      this.tokens.observe(written.tokens);
      signal.throwIfAborted();
      return written;
    };
    return this.count(request, () => this.turns.take(signal, () => work(write)));
  }

  async count<T>({ signal }: Request, work: () => Promise<T>): Promise<T> {
    this.received.inc();
    const stopTimer = this.duration.startTimer();
    try {
      const result = await work();
      this.succeeded.inc();
      stopTimer();
      return result;
    } catch (error) {
      this.failed.inc({ err: signal.aborted ? 'dropped' : toProblem(error).code });
      throw error;
    }
  }
}

/** A local model, or a server that is stepped through. */
export interface Backend {
  readonly model: string;
  /** Known for a local model only. */
  readonly contextLength?: number;
  write(
    request: WriteRequest['request'],
    signal: AbortSignal,
    onToken?: (token: WrittenToken) => void,
  ): Promise<Written>;
}

export interface WriteJob extends Omit<WriteRequest['request'], 'key'> {
  readonly unmarked?: boolean;
}
