import { release } from 'node:os';
import { loadFailure } from './load-failure';
import type * as Native from './native';

export type Runtime = typeof Native;

let loading: Promise<Runtime> | undefined;

/** The only place that loads native code. A failure is kept, since a module that threw cannot be loaded again. */
export function loadRuntime(): Promise<Runtime> {
  return (loading ??= import('./native').then(configure, explainFailure));
}

function configure(runtime: Runtime): Runtime {
  // Downloads are the model store's job. The library's error log would also dump the prompt's tokens.
  runtime.env.allowRemoteModels = false;
  runtime.env.useFSCache = false;
  runtime.env.logLevel = runtime.LogLevel.NONE;
  return runtime;
}

function explainFailure(error: unknown): never {
  throw loadFailure(error, { platform: process.platform, arch: process.arch, release: release() });
}
