import { homedir } from 'node:os';
import * as vscode from 'vscode';
import { cancelledError } from '../../core/errors';
import { findModel, modelAtHand, type ModelSupply, unlessOutOfReach } from '../../downloads/find-model';
import { type HubAccess, hubAccessFrom } from '../../downloads/hub-client';
import type { ModelStore, OnProgress } from '../../downloads/model-store';
import type { QuantisationChoice } from '../../engines/graph-files';
import {
  DEFAULT_HUB_CODE_MODEL,
  DEFAULT_HUB_MODEL,
  defaultCodeModel,
  defaultModel,
  modelNameOf,
  type ModelSource,
  parseModelSource,
} from '../../engines/model-source';
import { serverRoot, type ServerSpec } from '../../engines/remote/spec';
import type { ModelCall, WriterSpec } from '../../worker/protocol';
import { notify, runCommand, withProgress } from '../notifications';
import { MODEL_SETTINGS, settings, updateSetting } from '../settings';
import type { Role } from './roles';

const TOKEN_SLOT = 'filigree.hubToken';

/** Each server has its own, so a change of address never sends one server's key to another. */
function serverKeySlot(url: string): string {
  return `filigree.serverKey ${serverRoot(url)}`;
}

/** Turns the model settings into a folder or a server for the child. */
export class Models {
  /** The default for code could not be had, so the one for prose stands in until the window reloads. */
  lacksCodeDefault = false;
  private readonly defaults: Readonly<Record<Role, string>>;

  constructor(
    installRoot: string,
    readonly store: ModelStore,
    private readonly secrets: vscode.SecretStorage,
  ) {
    this.defaults = { prose: defaultModel(installRoot), code: defaultCodeModel(installRoot) };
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

  isOnDisk(role: Role): Promise<boolean> {
    // What is wrong with a folder is said when it is loaded.
    return modelAtHand(this.source(role), this.quantisation(role), this.store).then(Boolean, () => true);
  }

  /** The local model, after a download if the user agrees to one. */
  async prepare(role: Role, signal?: AbortSignal): Promise<ModelCall> {
    const call = this.prepareSource(this.source(role), this.quantisation(role), signal);
    const isNamed = settings.modelSource(role) || settings.modelSource('prose');
    if (isNamed || this.fallback(role) !== DEFAULT_HUB_CODE_MODEL) return call;
    const found = await unlessOutOfReach(call, tellOfStandIn);
    this.lacksCodeDefault = !found;
    return found ?? this.prepare(role, signal);
  }

  async prepareSource(source: ModelSource, quantisation: QuantisationChoice, signal?: AbortSignal): Promise<ModelCall> {
    const found = await findModel(source, quantisation, this.supply(signal));
    return { kind: 'local', model: { ...found, device: settings.device() }, idleMs: settings.idleMs() };
  }

  supply(stop?: AbortSignal, store: ModelStore = this.store): ModelSupply {
    return {
      store,
      access: () => this.hubAccess(),
      async requireConsent(id, size) {
        const options = { modal: true, detail: `${size}. After that the model works offline.` };
        if (!(await vscode.window.showInformationMessage(`Download ${id}?`, options, 'Download')))
          throw cancelledError();
      },
      download(plan, access) {
        const title = `Downloading ${plan.part === 'tokenizer' ? 'the tokenizer of ' : ''}${plan.listing.id}`;
        return showing(title, stop, (report, signal) => store.download(plan, access, report, signal));
      },
      convert: (path) =>
        showing(`Preparing ${modelNameOf(path)}`, stop, (report, signal) => store.convertFolder(path, report, signal)),
    };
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

  /** A model that the user chose also writes code until another is chosen for that. */
  private fallback(role: Role): string {
    if (role === 'prose') return this.defaults.prose;
    return settings.modelSource('prose') || this.defaults[this.lacksCodeDefault ? 'prose' : 'code'];
  }

  private quantisation(role: Role): QuantisationChoice {
    const isShared = JSON.stringify(this.source(role)) === JSON.stringify(this.source('prose'));
    return settings.quantisation(isShared ? 'prose' : role);
  }
}

function tellOfStandIn(message: string): void {
  notify('warning', message, {
    'Always Use It for Code': () => updateSetting(MODEL_SETTINGS.code.source, DEFAULT_HUB_MODEL),
    'Choose Model': runCommand('filigree.chooseModel'),
  });
}

function showing<T>(
  title: string,
  stop: AbortSignal | undefined,
  work: (report: OnProgress, signal: AbortSignal) => Promise<T>,
): Promise<T> {
  return withProgress(title, (cancel, report) => work(report, stop ? AbortSignal.any([cancel, stop]) : cancel));
}
