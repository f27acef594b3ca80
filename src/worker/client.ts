import { type ChildProcess, fork } from 'node:child_process';
import { cancelledError, FiligreeError, fromFailure, toFailure } from '../core/errors';
import type { Device, RuledOut } from '../engines/local/devices';
import { childEnvironment } from './environment';
import type { Calls, Event, Method, ModelState, Request } from './protocol';

export interface WorkerHooks {
  readonly log?: (line: string) => void;
  /** The last pending call has ended. */
  readonly onIdle?: () => void;
  readonly onModelState?: (state: ModelState) => void;
  /** The child stays between calls, but does not keep this process from ending. Its output is dropped. */
  readonly detachesWhenIdle?: boolean;
}

export interface CallOptions<M extends Method> {
  readonly signal?: AbortSignal;
  readonly onProgress?: (progress: Calls[M]['progress']) => void;
}

interface PendingCall {
  readonly onEvent: (event: Exclude<Event, { type: 'model' }>) => void;
  /** Sends it to a new child, or fails it if that would repeat what its caller has been given. */
  readonly runAgain: (failure: FiligreeError) => void;
}

/** Their progress is their results, which come in the same order each time. */
const LISTING: readonly Method[] = ['scan', 'deepScan'];
/** Their progress is text, which would come out differently. */
const WRITING: readonly Method[] = ['generate', 'generateTokens'];

export const CRASH_BUDGET = 4;
const CRASH_WINDOW_MS = 3 * 60_000;

/** Starts the child when a call needs it, and again after a crash until the crash budget is spent. */
export class WorkerClient {
  private child: ChildProcess | undefined;
  private readonly pending = new Map<number, PendingCall>();
  private nextId = 0;
  private crashTimes: number[] = [];
  private ruledOut: RuledOut = {};
  private trialTimer: NodeJS.Timeout | undefined;
  private state: ModelState = { phase: 'unloaded' };

  constructor(
    private readonly script: string,
    private readonly hooks: WorkerHooks = {},
  ) {}

  get pid(): number | undefined {
    return this.child?.pid;
  }

  get isIdle(): boolean {
    return this.pending.size === 0;
  }

  call<M extends Method>(
    method: M,
    input: Calls[M]['input'],
    options: CallOptions<M> = {},
  ): Promise<Calls[M]['output']> {
    const { signal, onProgress } = options;
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      this.requireRestartsLeft();
      const id = this.nextId++;
      const request = { type: 'call', id, method, input } as Request;
      const cancel = (): void => this.sendIfRunning({ type: 'cancel', id });
      signal?.addEventListener('abort', cancel);
      let [reported, toSkip] = [0, 0];
      const onEvent: PendingCall['onEvent'] = (event) => {
        if (event.type === 'progress') {
          if (toSkip > 0) return void toSkip--;
          reported++;
          return onProgress?.(event.progress);
        }
        signal?.removeEventListener('abort', cancel);
        this.pending.delete(id);
        if (event.type === 'done') resolve(event.output);
        else reject(fromFailure(event.failure));
        if (this.isIdle) this.hooks.onIdle?.();
        if (this.isIdle && this.hooks.detachesWhenIdle) this.holdProcess('unref');
      };
      const runAgain: PendingCall['runAgain'] = (failure) => {
        if (signal?.aborted || (reported > 0 && WRITING.includes(method)))
          return onEvent({ type: 'failed', id, failure: toFailure(signal?.aborted ? cancelledError() : failure) });
        if (LISTING.includes(method)) toSkip = reported;
        this.send(request);
      };
      this.pending.set(id, { onEvent, runAgain });
      this.send(request);
    });
  }

  forget(uri: string): void {
    this.sendIfRunning({ type: 'forget', uri });
  }

  /** The budget stops background work from restarting a broken child for ever. A user's command gets a new one. */
  renewCrashBudget(): void {
    this.crashTimes = [];
  }

  /** Ends the child. The next call starts another. */
  stop(): void {
    const { child } = this;
    if (!child) return;
    this.release();
    child.kill('SIGKILL');
    this.failPending(cancelledError());
  }

  private requireRestartsLeft(): void {
    if (this.crashTimes.length < CRASH_BUDGET) return;
    throw new FiligreeError(
      'worker-gave-up',
      `Filigree's background process crashed ${CRASH_BUDGET} times in three minutes. See the log, then run a check to restart it.`,
    );
  }

  private send(request: Request): void {
    this.child ??= this.start();
    this.holdProcess('ref');
    this.sendIfRunning(request);
  }

  private holdProcess(how: 'ref' | 'unref'): void {
    this.child?.[how]();
    this.child?.channel?.[how]();
  }

  private sendIfRunning(request: Request): void {
    // A failed send means that the child is going, and its exit settles the calls.
    this.child?.send(request, () => undefined);
  }

  private start(): ChildProcess {
    const output = this.hooks.detachesWhenIdle ? 'ignore' : 'pipe';
    const child = fork(this.script, [], {
      // The extension host's own flags would open a second debugger on its port.
      execArgv: [],
      env: childEnvironment(process.env),
      serialization: 'advanced',
      stdio: ['ignore', output, output, 'ipc'],
    });
    this.hooks.log?.(`Started the background process (pid ${child.pid}).`);
    const log = (bytes: Buffer): void => this.hooks.log?.(bytes.toString().trimEnd());
    child.stdout?.on('data', log);
    child.stderr?.on('data', log);
    child.on('message', (event: Event) => child === this.child && this.receive(event));
    child.on('error', (error) => child === this.child && this.onCrash(error.message));
    child.on('exit', (status, signal) => child === this.child && this.onCrash(signal ?? `status ${status}`));
    return child;
  }

  private receive(event: Event): void {
    if (event.type !== 'model') return this.pending.get(event.id)?.onEvent(event);
    this.setModelState(event.state);
    this.sendIfRunning({ type: 'model-state-seen', ruledOut: this.ruledOut });
  }

  private onCrash(cause: string): void {
    const device = this.state.phase === 'loading' ? this.state.device : undefined;
    this.hooks.log?.(`The background process ended unexpectedly (${cause}).`);
    if (device && device !== 'cpu' && !this.ruledOut[device]) return this.startAgainWithout(device, 'it crashed');
    this.release();
    const now = Date.now();
    this.crashTimes = [...this.crashTimes.filter((time) => now - time < CRASH_WINDOW_MS), now];
    this.failPending(
      new FiligreeError(
        'worker-crashed',
        `Filigree's background process ended unexpectedly (${cause}). Try again; if it recurs, use a smaller model or the CPU.`,
      ),
    );
  }

  /** A GPU's trial went wrong. The calls go to a new child, which tries the next device. */
  private startAgainWithout(device: Device, cause: string): void {
    const { child } = this;
    this.release();
    child?.kill('SIGKILL');
    this.ruledOut = { ...this.ruledOut, [device]: cause };
    const failure = new FiligreeError('worker-crashed', `Writing stopped while a GPU was tried: ${cause}. Try again.`);
    for (const call of [...this.pending.values()]) call.runAgain(failure);
  }

  private release(): void {
    this.child = undefined;
    this.setModelState({ phase: 'unloaded' });
  }

  private failPending({ code, message }: FiligreeError): void {
    for (const [id, call] of [...this.pending]) call.onEvent({ type: 'failed', id, failure: { code, message } });
  }

  private setModelState(state: ModelState): void {
    this.state = state;
    clearTimeout(this.trialTimer);
    if (state.phase === 'loading' && state.device && state.limitMs) {
      const { device, limitMs } = state;
      const cause = `its trial took over ${Math.round(limitMs / 1000)} s`;
      this.trialTimer = setTimeout(() => this.startAgainWithout(device, cause), limitMs);
    }
    this.hooks.onModelState?.(state);
  }
}
