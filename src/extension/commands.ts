import * as vscode from 'vscode';
import { type ErrorCode, toFailure } from '../core/errors';
import { type Actions, notify, runCommand } from './notifications';

/** Registers `filigree.NAME`. Whatever the handler throws becomes one message with a next step. */
export type RegisterCommand = (name: string, handler: (...args: never[]) => unknown) => vscode.Disposable;

const chooseModel = { 'Choose Model': runCommand('filigree.chooseModel') };
const openSettings = { 'Open Settings': runCommand('workbench.action.openSettings', 'filigree') };
const showLog = { 'Show Log': runCommand('filigree.showLog') };

const NEXT_STEPS: Partial<Record<ErrorCode, Actions>> = {
  'bad-key': { 'Manage Keys': runCommand('filigree.manageKeys') },
  'bad-setting': openSettings,
  'device-failed': openSettings,
  'model-missing': chooseModel,
  'model-corrupt': chooseModel,
  'hub-token-needed': { 'Enter Hub Token': runCommand('filigree.enterHubToken'), ...chooseModel },
  'server-failed': chooseModel,
  'server-refused': chooseModel,
  'server-key-needed': { 'Enter API Key': runCommand('filigree.enterServerKey') },
  'chat-failed': { 'Choose Chat Model': runCommand('filigree.chooseChatModel') },
  'stale-window': { 'Reload Window': runCommand('workbench.action.reloadWindow') },
  'worker-crashed': showLog,
  'worker-gave-up': showLog,
  internal: showLog,
};

export function createCommandRegistry(log: vscode.LogOutputChannel, beforeEach: () => void): RegisterCommand {
  return (name, handler) =>
    vscode.commands.registerCommand(`filigree.${name}`, async (...args: never[]) => {
      try {
        beforeEach();
        await handler(...args);
      } catch (error) {
        const { code, message } = toFailure(error);
        if (code === 'cancelled') return;
        log.error(`${name}: ${message}`);
        notify('error', message, NEXT_STEPS[code]);
      }
    });
}
