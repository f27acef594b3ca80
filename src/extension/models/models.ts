import { homedir } from 'node:os';
import { basename } from 'node:path';
import * as vscode from 'vscode';
import { cancelledError } from '../../core/errors';
import { hostOf, type HubAccess, hubAccessFrom } from '../../engines/hub/hub-client';
import { type DownloadPlan, formatBytes, type ModelStore, type StoredModel } from '../../engines/hub/model-store';
import { CHECKOUT_MODEL } from '../../engines/checkout';
import { defaultModel, type ModelSource, parseModelSource } from '../../engines/model-source';
import type { ModelCall } from '../../worker/protocol';
import { withProgress } from '../messages';
import { settings } from '../settings';

const TOKEN_SLOT = 'filigree.hubToken';

/** Turns the model settings into a folder for the child. Downloads run here, where VS Code's proxy settings apply. */
export class Models {
  readonly defaultSource: string;

  constructor(
    installRoot: string,
    readonly store: ModelStore,
    private readonly secrets: vscode.SecretStorage,
  ) {
    this.defaultSource = defaultModel(installRoot);
  }

  /** A relative path is taken from the home folder, so that a workspace cannot supply the model. */
  source(setting: string = settings.modelSource()): ModelSource {
    return parseModelSource(setting || this.defaultSource, homedir());
  }

  name(source: ModelSource = this.source()): string {
    if (source.kind === 'hub') return source.id;
    return source.path.endsWith(CHECKOUT_MODEL) ? 'SmolLM2-135M-Instruct' : basename(source.path);
  }

  async prepare(signal?: AbortSignal): Promise<ModelCall> {
    const source = this.source();
    const quantisation = settings.quantisation();
    const found =
      source.kind === 'folder' ? { folder: source.path, quantisation } : await this.obtain(source.id, signal);
    return { model: { ...found, device: settings.device() }, idleMs: settings.idleMs() };
  }

  async hubAccess(): Promise<HubAccess> {
    const access = hubAccessFrom(process.env);
    return { ...access, token: (await this.secrets.get(TOKEN_SLOT)) ?? access.token };
  }

  async saveToken(token: string): Promise<void> {
    await (token ? this.secrets.store(TOKEN_SLOT, token) : this.secrets.delete(TOKEN_SLOT));
  }

  private async obtain(id: string, stop: AbortSignal | undefined): Promise<StoredModel> {
    const stored = await this.store.find(id, settings.quantisation());
    if (stored) return stored;
    const access = await this.hubAccess();
    const plan = await this.store.plan(id, settings.quantisation(), access);
    const total = formatBytes(plan.totalBytes);
    const size = plan.remainingBytes < plan.totalBytes ? `${formatBytes(plan.remainingBytes)} left of ${total}` : total;
    const detail = `${size} (${plan.quantisation}) from ${hostOf(access)}. After that the model works offline.`;
    if (!(await vscode.window.showInformationMessage(`Download ${id}?`, { modal: true, detail }, 'Download'))) {
      throw cancelledError();
    }
    await this.download(id, plan, access, stop);
    return { folder: plan.folder, quantisation: plan.quantisation };
  }

  download(what: string, plan: DownloadPlan, access: HubAccess, stop?: AbortSignal): Promise<void> {
    const total = formatBytes(plan.totalBytes);
    return withProgress(`Downloading ${what}`, (cancel, report) => {
      const onProgress = (bytes: number): void => report(bytes / plan.totalBytes, `${formatBytes(bytes)} of ${total}`);
      return this.store.download(plan, access, onProgress, stop ? AbortSignal.any([cancel, stop]) : cancel);
    });
  }
}
