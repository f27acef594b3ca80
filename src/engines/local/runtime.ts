import { FiligreeError, toFailure } from '../../core/errors';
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
  const needsVisualCpp = process.platform === 'win32' && /\b126\b|specified module/.test(toFailure(error).message);
  const cure = needsVisualCpp
    ? 'Install the Microsoft Visual C++ Redistributable.'
    : `Reinstall Filigree for ${process.platform}-${process.arch}; Intel Macs and Alpine Linux have no such library.`;
  throw new FiligreeError(
    'runtime-missing',
    `Writing needs the native onnxruntime library, which is missing or cannot load. ${cure} Detection still works.`,
  );
}
