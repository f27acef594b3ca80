import { isIPv6 } from 'node:net';
import { LRUCache } from 'lru-cache';
import { Problem } from './problems';

const MINUTE_MS = 60_000;
const MAX_ADDRESSES = 100_000;

/** So many requests a minute from each address. An address is forgotten after that minute. */
export class RateLimit {
  private readonly counts = new LRUCache<string, { taken: number }>({
    max: MAX_ADDRESSES,
    ttl: MINUTE_MS,
    ttlAutopurge: true,
  });

  /** `proxies` is how many stand in front, each of which adds to X-Forwarded-For. Anything before those is the caller's own. */
  constructor(
    private readonly perMinute: number,
    private readonly proxies: number,
  ) {}

  take(socketAddress: string, forwardedFor: string = ''): void {
    const chain = [...forwardedFor.split(',').filter(Boolean), socketAddress];
    const id = networkOf(chain[Math.max(0, chain.length - 1 - this.proxies)].trim());
    const count = this.counts.get(id) ?? { taken: 0 };
    if (count.taken === 0) this.counts.set(id, count);
    if (++count.taken <= this.perMinute) return;
    const seconds = Math.max(1, Math.ceil(this.counts.getRemainingTTL(id) / 1000));
    throw new Problem(429, 'rate_limited', `Too many checks. Try again in ${seconds} seconds.`, undefined, seconds);
  }
}

/** One IPv6 customer has a whole /64, and some proxies add a port. */
function networkOf(given: string): string {
  const address = given.replace(/^\[(.*)\](:\d+)?$|^(?:::ffff:)?([\d.]+)(:\d+)?$/i, '$1$3').replace(/%.*/, '');
  if (!isIPv6(address)) return address.slice(0, 64);
  const [head, tail = []] = address.split('::').map((half) => half.split(':').filter(Boolean));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
  return groups
    .slice(0, 4)
    .map((group) => parseInt(group, 16))
    .join();
}
