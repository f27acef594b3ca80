import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { WrittenToken } from '../core/generation/written-token';
import type { Written } from '../worker/protocol';
import type { Backend, WriteJob } from './backend';
import { toProblem } from './problems';
import { RequestQueue } from './queue';

export type Write = (job: WriteJob, onToken?: (token: WrittenToken) => void) => Promise<Written>;

export interface Limits {
  readonly maxRunning: number;
  readonly maxWaiting: number;
  readonly maxBodyBytes: number;
}

/** The backend behind a queue, with metrics under TGI's names. */
export class Service {
  readonly metrics = new Registry();
  private readonly queue: RequestQueue;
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
    const queue = (this.queue = new RequestQueue(limits.maxRunning, limits.maxWaiting));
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
    gauge('tgi_batch_current_size', 'Requests running', () => queue.running);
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
      const result = await this.queue.run(signal, () => work(write));
      this.succeeded.inc();
      stopTimer();
      return result;
    } catch (error) {
      this.failed.inc({ err: signal.aborted ? 'dropped' : toProblem(error).code });
      throw error;
    }
  }
}
