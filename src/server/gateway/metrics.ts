import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import { isJsonObject } from '../../core/json';
import type { ReplyOutcome } from '../../marking/growing-reply';

/** `broken` is a reply that the upstream did not finish, or whose client left. */
export type Watermark = ReplyOutcome['kind'] | 'off' | 'broken';

const OUTCOMES: readonly Watermark[] = ['marked', 'too-short', 'no-prose', 'failed', 'off', 'broken'];

export class GatewayMetrics {
  readonly registry = new Registry();
  private readonly registers = [this.registry];
  private readonly replies = new Counter({
    name: 'filigree_replies_total',
    help: 'Replies, by whether they were marked',
    labelNames: ['outcome'],
    registers: this.registers,
  });
  private readonly delay = new Histogram({
    name: 'filigree_added_delay_seconds',
    help: "From the end of the upstream's reply to the end of the gateway's",
    buckets: [0.01, 0.1, 0.3, 1, 3, 10, 30],
    registers: this.registers,
  });
  private readonly tokens = new Counter({
    name: 'filigree_wordings_tokens_total',
    help: 'Tokens that the upstream counted for wordings',
    labelNames: ['kind'],
    registers: this.registers,
  });
  readonly underWay = new Gauge({
    name: 'filigree_replies_under_way',
    help: 'Replies that are being marked',
    registers: this.registers,
  });

  constructor() {
    for (const outcome of OUTCOMES) this.replies.inc({ outcome }, 0);
    for (const kind of ['input', 'output']) this.tokens.inc({ kind }, 0);
  }

  countReply(outcome: Watermark, addedMs?: number): void {
    this.replies.inc({ outcome });
    if (addedMs !== undefined) this.delay.observe(addedMs / 1000);
  }

  countTokens(usage: unknown): void {
    if (!isJsonObject(usage)) return;
    const counts = {
      input: usage.prompt_tokens ?? usage.input_tokens,
      output: usage.completion_tokens ?? usage.output_tokens,
    };
    for (const [kind, count] of Object.entries(counts))
      if (Number.isSafeInteger(count) && (count as number) > 0) this.tokens.inc({ kind }, count as number);
  }
}
