import PQueue from 'p-queue';
import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { LocatedReport } from '../core/export/located-report';
import type { GenerationRequest } from '../core/generation/writer';
import type { WrittenToken } from '../core/generation/written-token';
import type { Written } from '../worker/protocol';
import { Problem, toProblem } from './problems';

export type Write = (job: WriteJob, onToken?: (token: WrittenToken) => void) => Promise<Written>;

export interface Limits {
  readonly maxRunning: number;
  readonly maxWaiting: number;
  readonly maxBodyBytes: number;
}

/** The backend behind a queue, with metrics under TGI's names. */
export class Service {
  readonly metrics = new Registry();
  private readonly queue: PQueue;
  private readonly registers = [this.metrics];
  private readonly received = new Counter({
    name: 'tgi_request_count',
    help: 'Valid requests received',
    registers: this.registers,
  });
  private readonly succeeded = new Counter({
    name: 'tgi_request_success',
    help: 'Requests answered',
    registers: this.registers,
  });
  private readonly failed = new Counter({
    name: 'tgi_request_failure',
    help: 'Requests refused, failed or dropped',
    labelNames: ['err'],
    registers: this.registers,
  });
  private readonly duration = new Histogram({
    name: 'tgi_request_duration',
    help: 'Seconds for a request, waiting included',
    buckets: [0.1, 0.3, 1, 3, 10, 30, 100],
    registers: this.registers,
  });
  private readonly tokens = new Histogram({
    name: 'tgi_request_generated_tokens',
    help: 'Tokens in a text',
    buckets: [1, 4, 16, 64, 256, 1024],
    registers: this.registers,
  });

  constructor(
    readonly backend: Backend,
    readonly limits: Limits,
  ) {
    const queue = (this.queue = new PQueue({ concurrency: limits.maxRunning }));
    const gauge = (name: string, help: string, read: () => number): Gauge =>
      new Gauge({
        name,
        help,
        registers: this.registers,
        collect() {
          this.set(read());
        },
      });
    gauge('tgi_queue_size', 'Requests waiting', () => queue.size);
    gauge('tgi_batch_current_size', 'Requests running', () => queue.pending);
  }

  /** `work` gets a `write` that ends with the client's connection. */
  async handle<T>({ signal }: Request, work: (write: Write) => Promise<T>): Promise<T> {
    this.received.inc();
    const stopTimer = this.duration.startTimer();
    const write: Write = async (job, onToken) => {
      const written = await this.backend.write(job, signal, onToken);
      this.tokens.observe(written.tokens);
      signal.throwIfAborted();
      return written;
    };
    try {
      const result = await this.inTurn(signal, () => work(write));
      this.succeeded.inc();
      stopTimer();
      return result;
    } catch (error) {
      this.failed.inc({ err: signal.aborted ? 'dropped' : toProblem(error).code });
      throw error;
    }
  }

  private inTurn<T>(signal: AbortSignal, work: () => Promise<T>): Promise<T> {
    const { queue, limits } = this;
    signal.throwIfAborted();
    if (queue.pending + queue.size >= limits.maxRunning + limits.maxWaiting)
      throw new Problem(429, 'overloaded', 'The queue is full. Try again shortly.');
    // Once the work has begun, it keeps its place until it has really stopped.
    const waiting = new AbortController();
    const leave = (): void => waiting.abort(signal.reason);
    signal.addEventListener('abort', leave);
    return queue.add(() => (signal.removeEventListener('abort', leave), work()), { signal: waiting.signal });
  }
}

/** What the routes need. The keys stay behind it. */
export interface Backend {
  readonly model: string;
  /** Known for a local model only. */
  readonly contextLength?: number;
  write(job: WriteJob, signal: AbortSignal, onToken?: (token: WrittenToken) => void): Promise<Written>;
  /** It takes a text or a file's bytes. With `ids`, the text is a JSON array of token ids. */
  detect(input: string | Uint8Array, how: { name?: string; ids: boolean; alpha?: number }): Promise<LocatedReport>;
  /** Rejects if requests cannot be answered now. */
  probe(): Promise<void>;
}

export interface WriteJob extends Omit<GenerationRequest, 'key'> {
  readonly unmarked?: boolean;
}
