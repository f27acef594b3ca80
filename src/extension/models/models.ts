import { homedir } from 'node:os';
import * as vscode from 'vscode';
import { cancelledError } from '../../core/errors';
import { hostOf, type HubAccess, hubAccessFrom } from '../../downloads/hub-client';
import {
  type DownloadPlan,
  formatBytes,
  type ModelStore,
  type OnProgress,
  type StoredModel,
} from '../../downloads/model-store';
import type { QuantisationChoice } from '../../engines/graph-files';
import {
  DEFAULT_HUB_CODE_MODEL,
  DEFAULT_HUB_MODEL,
  defaultModel,
  modelNameOf,
  type ModelSource,
  parseModelSource,
} from '../../engines/model-source';
import { serverRoot, type ServerSpec } from '../../engines/remote/spec';
import type { ModelCall, WriterSpec } from '../../worker/protocol';
import { withProgress } from '../notifications';
import { settings } from '../settings';
import type { Role } from './roles';

const TOKEN_SLOT = 'filigree.hubToken';

/** Each server has its own, so a change of address never sends one server's key to another. */
function serverKeySlot(url: string): string {
  return `filigree.serverKey ${serverRoot(url)}`;
}

/** Turns the model settings into a folder or a server for the child. */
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
  source(role: Role, setting: string = settings.modelSource(role)): ModelSource {
    return parseModelSource(setting || this.fallback(role), homedir());
  }

  name(source: ModelSource): string {
    return source.kind === 'hub' ? source.id : modelNameOf(source.path);
  }

  /** The server, if there is one, and otherwise the local model. */
  async writer(role: Role, signal?: AbortSignal): Promise<WriterSpec> {
    const url = settings.serverUrl();
    return url
      ? { kind: 'server', server: { ...(await this.serverAt(url)), model: settings.serverModel(role) } }
      : this.prepare(role, signal);
  }

  /** Undefined if it would take a download or a conversion. */
  async writerAtHand(role: Role): Promise<WriterSpec | undefined> {
    return settings.serverUrl() || (await this.isOnDisk(role)) ? this.writer(role) : undefined;
  }

  async isOnDisk(role: Role): Promise<boolean> {
    const source = this.source(role);
    if (source.kind === 'hub') return (await this.store.find(source.id, this.quantisation(role))) !== undefined;
    // What is wrong with a folder is said when it is loaded.
    return (await this.store.findFolder(source.path).catch(() => source.path)) !== undefined;
  }

  /** The local model, after a download if the user agrees to one. */
  prepare(role: Role, signal?: AbortSignal): Promise<ModelCall> {
    return this.prepareSource(this.source(role), this.quantisation(role), signal);
  }

  async prepareSource(source: ModelSource, quantisation: QuantisationChoice, signal?: AbortSignal): Promise<ModelCall> {
    const found =
      source.kind === 'folder'
        ? { folder: await this.convertIfNeeded(source.path, signal), quantisation }
        : await this.obtain(source.id, quantisation, signal);
    return { kind: 'local', model: { ...found, device: settings.device() }, idleMs: settings.idleMs() };
  }

  async serverAt(url: string): Promise<ServerSpec> {
    return {
      url: serverRoot(url),
      apiKey: await this.secrets.get(serverKeySlot(url)),
      timeoutMs: settings.serverTimeoutMs(),
      proxy: settings.proxy(),
    };
  }

  saveServerKey(url: string, key: string): Promise<void> {
    return this.saveSecret(serverKeySlot(url), key);
  }

  async hubAccess(): Promise<HubAccess> {
    const access = hubAccessFrom(process.env);
    return { ...access, proxy: settings.proxy(), token: (await this.secrets.get(TOKEN_SLOT)) ?? access.token };
  }

  saveToken(token: string): Promise<void> {
    return this.saveSecret(TOKEN_SLOT, token);
  }

  private async saveSecret(slot: string, secret: string): Promise<void> {
    await (secret ? this.secrets.store(slot, secret) : this.secrets.delete(slot));
  }

  /** A model that the user chose, or that came with a checkout, also writes code until another is chosen for that. */
  private fallback(role: Role): string {
    if (role === 'prose') return this.defaultSource;
    return (
      settings.modelSource('prose') ||
      (this.defaultSource === DEFAULT_HUB_MODEL ? DEFAULT_HUB_CODE_MODEL : this.defaultSource)
    );
  }

  private quantisation(role: Role): QuantisationChoice {
    const source = this.source(role);
    if (role === 'code' && JSON.stringify(source) === JSON.stringify(this.source('prose')))
      return settings.quantisation('prose');
    const choice = settings.quantisation(role);
    return choice === 'auto' && source.kind === 'hub' && source.id === DEFAULT_HUB_CODE_MODEL ? 'q8' : choice;
  }

  private async obtain(id: string, choice: QuantisationChoice, stop: AbortSignal | undefined): Promise<StoredModel> {
    const stored = await this.store.find(id, choice);
    if (stored) return stored;
    const access = await this.hubAccess();
    const plan = await this.store.plan(id, choice, access);
    const total = formatBytes(plan.totalBytes);
    const size = plan.remainingBytes < plan.totalBytes ? `${formatBytes(plan.remainingBytes)} left of ${total}` : total;
    const weights = plan.converts ? `safetensors, which Filigree converts to ${plan.quantisation}` : plan.quantisation;
    const detail = `${size} (${weights}) from ${hostOf(access)}. After that the model works offline.`;
    const isAllowed =
      plan.remainingBytes === 0 ||
      (await vscode.window.showInformationMessage(`Download ${id}?`, { modal: true, detail }, 'Download'));
    if (!isAllowed) throw cancelledError();
    await this.download(id, plan, access, stop);
    return { folder: plan.folder, quantisation: plan.quantisation };
  }

  download(what: string, plan: DownloadPlan, access: HubAccess, stop?: AbortSignal): Promise<void> {
    return showing(`Downloading ${what}`, stop, (report, signal) => this.store.download(plan, access, report, signal));
  }

  private async convertIfNeeded(path: string, stop: AbortSignal | undefined): Promise<string> {
    return (
      (await this.store.findFolder(path)) ??
      showing(`Preparing ${modelNameOf(path)}`, stop, (report, signal) =>
        this.store.convertFolder(path, report, signal),
      )
    );
  }
}

function showing<T>(
  title: string,
  stop: AbortSignal | undefined,
  work: (report: OnProgress, signal: AbortSignal) => Promise<T>,
): Promise<T> {
  return withProgress(title, (cancel, report) => work(report, stop ? AbortSignal.any([cancel, stop]) : cancel));
}
