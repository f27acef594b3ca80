import type * as vscode from 'vscode';
import { WorkerClient } from '../worker/client';
import type { ModelState } from '../worker/protocol';
import { Observable } from './observable';
import { onSettingsChange, settings } from './settings';

export interface SupervisedWorker {
  readonly worker: WorkerClient;
  readonly modelState: Observable<ModelState>;
  readonly dispose: () => void;
}

/** With live detection off, the child stays only while it has work or holds a model. */
export function superviseWorker(script: string, log: vscode.LogOutputChannel): SupervisedWorker {
  const modelState = new Observable<ModelState>({ phase: 'unloaded' });
  const stopIfUnwanted = (): void => {
    if (!settings.live() && worker.isIdle && modelState.value.phase === 'unloaded') worker.stop();
  };
  const worker: WorkerClient = new WorkerClient(script, {
    log: (line) => log.info(line),
    onIdle: stopIfUnwanted,
    onModelState: (state) => {
      modelState.set(state);
      if (state.phase === 'ready') log.info(`Loaded the model on ${state.loaded.device}. ${state.loaded.reason}`);
      stopIfUnwanted();
    },
  });
  const listener = onSettingsChange('detection.live', () => {
    if (!settings.live() && worker.isIdle) worker.stop();
  });
  const dispose = (): void => {
    listener.dispose();
    worker.stop();
  };
  return { worker, modelState, dispose };
}
