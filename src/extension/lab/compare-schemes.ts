import { homedir } from 'node:os';
import { join } from 'node:path';
import * as vscode from 'vscode';
import { FiligreeError } from '../../core/errors';
import {
  BUNDLED_CONFIGS,
  bundledConfigPath,
  type ModelChoice,
  readConfig,
  withKeysLocated,
} from '../../lab/config/config';
import { REPORT_FILE } from '../../lab/plan';
import { describeProgress, type Stage } from '../../lab/progress';
import type { WorkerClient } from '../../worker/client';
import type { Calls, WriterSpec } from '../../worker/protocol';
import type { RegisterCommand } from '../commands';
import type { UsableKeys } from '../keys/usable-keys';
import { type MenuItem, showMenu } from '../menu';
import type { ModelWork } from '../model-work';
import type { Models } from '../models/models';
import { notify, runCommand, withoutIcons, withProgress } from '../notifications';

interface Services {
  readonly worker: WorkerClient;
  readonly models: Models;
  readonly usable: UsableKeys;
  readonly work: ModelWork;
  readonly extensionUri: vscode.Uri;
  readonly globalStorageUri: vscode.Uri;
}

/** Where each stage starts and ends on the progress bar. */
const SPANS: Readonly<Record<Stage, readonly [number, number]>> = {
  write: [0, 0.6],
  attack: [0.6, 0.75],
  judge: [0.75, 0.95],
  perplexity: [0.75, 0.95],
  read: [0.95, 1],
};

export function registerCompareSchemes(command: RegisterCommand, services: Services): vscode.Disposable {
  return command('compareSchemes', async (uri?: vscode.Uri) => {
    if (uri instanceof vscode.Uri) return runOwn(services, uri);
    const open = vscode.window.activeTextEditor?.document;
    const items: MenuItem[] = [
      ...(open && !open.isUntitled && /\.ya?ml$/i.test(open.fileName)
        ? [
            {
              label: `Run ${withoutIcons(vscode.workspace.asRelativePath(open.uri))}`,
              run: () => open.save().then(() => runOwn(services, open.uri)),
            },
          ]
        : []),
      ...Object.entries(BUNDLED_CONFIGS).map(([name, { title, detail }]) => ({
        label: title,
        detail,
        run: () =>
          compare(services, bundledConfigPath(services.extensionUri.fsPath, name), services.globalStorageUri.fsPath),
      })),
      { label: 'Choose a Config…', detail: "Filigree's or MarkMyWords' config.yml", run: () => chooseConfig(services) },
    ];
    await showMenu('Compare Schemes', 'A run that was stopped goes on where it left off', items);
  });
}

async function chooseConfig(services: Services): Promise<void> {
  const defaultUri = vscode.workspace.workspaceFolders?.at(0)?.uri ?? vscode.Uri.file(homedir());
  const chosen = await vscode.window.showOpenDialog({
    title: 'Compare Schemes',
    openLabel: 'Run',
    defaultUri,
    filters: { YAML: ['yml', 'yaml'] },
  });
  if (chosen) await runOwn(services, chosen[0]);
}

function runOwn(services: Services, uri: vscode.Uri): Promise<void> {
  if (!vscode.workspace.isTrusted) {
    throw new FiligreeError('bad-input', 'A config can load code and name a server. Trust this workspace to run one.');
  }
  return compare(services, uri.fsPath, join(uri.fsPath, '..'));
}

async function compare({ worker, models, usable, work }: Services, path: string, workingFolder: string): Promise<void> {
  const config = await readConfig(path, workingFolder);
  for (const warning of config.plan.warnings) notify('warning', warning);
  await work.run(
    'Comparing',
    async (stop) => {
      const writerFor = async ({ model, server }: ModelChoice): Promise<WriterSpec> => {
        if (server !== undefined) return { kind: 'server', server: { ...(await models.serverAt(server)), model } };
        return model === undefined
          ? models.writer('prose', stop)
          : models.prepareSource(models.source('prose', model), 'auto', stop);
      };
      const plan = await withKeysLocated(config.plan, (key) => usable.locate(key));
      const call = {
        plan,
        writer: await writerFor(config.writer),
        judge: config.judge && (await writerFor(config.judge)),
      };
      await withProgress('Comparing schemes', (cancel, report) => {
        const onProgress = (event: Calls['lab']['progress']): void => {
          if ('warning' in event) return notify('warning', event.warning);
          const [from, to] = SPANS[event.stage];
          report(from + ((to - from) * event.done) / event.total, describeProgress(event));
        };
        return worker.call('lab', call, { signal: AbortSignal.any([stop, cancel]), onProgress });
      });
      await showLabReport(plan.folder);
    },
    { isLong: true },
  );
}

export async function showLabReport(folder: string): Promise<void> {
  const file = vscode.Uri.joinPath(vscode.Uri.file(folder), REPORT_FILE);
  const page = Buffer.from(await vscode.workspace.fs.readFile(file)).toString();
  const options = {
    enableScripts: false,
    enableFindWidget: true,
    localResourceRoots: [],
    retainContextWhenHidden: true,
  };
  vscode.window.createWebviewPanel(
    'filigree.lab',
    'Watermarks Compared',
    vscode.ViewColumn.Active,
    options,
  ).webview.html = page;
  notify('info', `The report and its data are in ${folder}.`, {
    'Open Data': runCommand('vscode.open', vscode.Uri.joinPath(file, '..', 'results.csv')),
  });
}
