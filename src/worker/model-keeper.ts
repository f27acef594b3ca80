import { LONGEST_TIMER_MS } from '../core/limits';
import type { RuledOut } from '../engines/local/devices';
import type { LoadHooks, LocalEngine } from '../engines/local/local-engine';
import type { ModelSpec } from '../engines/local/spec';
import type { ModelCall, ModelState } from './protocol';

/** Holds at most one model, which calls share, and unloads it when it has been idle. */
export class ModelKeeper<Model extends Pick<LocalEngine, 'loaded' | 'dispose'> = LocalEngine> {
  private current: { readonly spec: string; readonly engine: Model } | undefined;
  /** Loading and unloading happen one at a time. */
  private queue: Promise<unknown> = Promise.resolve();
  private readonly borrowers = new Set<Promise<unknown>>();
  private idleTimer: NodeJS.Timeout | undefined;

  /** `announce` resolves, with the devices that are ruled out, once the front end has heard. */
  constructor(
    private readonly open: (spec: ModelSpec, hooks: LoadHooks) => Promise<Model>,
    private readonly announce: (state: ModelState) => Promise<RuledOut>,
  ) {}

  async use<T>(
    { model, idleMs }: Omit<ModelCall, 'kind'>,
    signal: AbortSignal | undefined,
    work: (engine: Model) => Promise<T>,
  ): Promise<T> {
    const { result } = await this.inTurn(async () => {
      signal?.throwIfAborted();
      const engine = await this.load(model);
      clearTimeout(this.idleTimer);
      const result = work(engine);
      this.borrowers.add(result);
      return { result };
    });
    try {
      return await result;
    } finally {
      this.borrowers.delete(result);
      if (this.borrowers.size === 0) {
        this.idleTimer = setTimeout(() => void this.inTurn(() => this.unload()), Math.min(idleMs, LONGEST_TIMER_MS));
      }
    }
  }

  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.queue.then(work);
    this.queue = result.catch(() => undefined);
    return result;
  }

  private async load(model: ModelSpec): Promise<Model> {
    const spec = JSON.stringify(model);
    if (this.current?.spec === spec) return this.current.engine;
    await this.unload();
    try {
      const engine = await this.open(model, {
        ruledOut: await this.announce({ phase: 'loading' }),
        onTrying: (device, limitMs) => this.announce({ phase: 'loading', device, limitMs }),
      });
      this.current = { spec, engine };
      await this.announce({ phase: 'ready', loaded: engine.loaded });
      return engine;
    } catch (error) {
      await this.announce({ phase: 'unloaded' });
      throw error;
    }
  }

  private async unload(): Promise<void> {
    const engine = this.current?.engine;
    if (!engine) return;
    this.current = undefined;
    await Promise.allSettled(this.borrowers);
    await engine.dispose();
    await this.announce({ phase: 'unloaded' });
  }
}
