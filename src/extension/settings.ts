import * as vscode from 'vscode';
import type { DetectOptions } from '../core/detection/detect';
import type { SamplingSettings, Strength } from '../core/generation/settings';
import type { QuantisationChoice } from '../engines/graph-files';
import type { DeviceChoice } from '../engines/local/devices';
import { proxyFrom, type ProxySettings } from '../engines/proxy';
import type { ClassicSettings } from '../messages/audio';
import type { Role } from './models/roles';

/** package.json holds the defaults, and marks the model's settings as ones that no workspace can set. */
function read<T>(name: string): T {
  return vscode.workspace.getConfiguration('filigree').get<T>(name) as T;
}

export const MODEL_SETTINGS: Readonly<Record<Role, { source: string; quantisation: string }>> = {
  prose: { source: 'model.source', quantisation: 'model.quantisation' },
  code: { source: 'model.codeSource', quantisation: 'model.codeQuantisation' },
};

interface CompletionSettings {
  readonly enabled: boolean;
  readonly delayMs: number;
  readonly budgetMs: number;
  readonly maxTokens: number;
}

export const settings = {
  live: (): boolean => read('detection.live'),
  problems: (): boolean => read('detection.problems'),
  detectOptions: (): DetectOptions => ({ alpha: read('detection.alpha') }),
  modelSource: (role: Role): string => read<string>(MODEL_SETTINGS[role].source).trim(),
  quantisation: (role: Role): QuantisationChoice => read(MODEL_SETTINGS[role].quantisation),
  serverUrl: (): string => read<string>('server.url').trim(),
  serverModel: (role: Role): string | undefined =>
    (role === 'code' && read<string>('server.codeModel').trim()) || read<string>('server.model').trim() || undefined,
  serverTimeoutMs: (): number => 1000 * read<number>('server.timeoutSeconds'),
  /** VS Code's own `http.proxy`, or else the environment's. A workspace has no say in it. */
  proxy: (): ProxySettings => {
    const http = vscode.workspace.getConfiguration('http');
    const [given, fromEnv] = [http.inspect<string>('proxy')?.globalValue?.trim(), proxyFrom(process.env)];
    const noProxy = http.inspect<string[]>('noProxy')?.globalValue?.join(',') || fromEnv.noProxy;
    const systemCertificates = http.inspect<boolean>('systemCertificates')?.globalValue;
    return { ...(given ? { httpProxy: given, httpsProxy: given } : fromEnv), noProxy, systemCertificates };
  },
  /** For a document's language, or else for all. */
  completions: (document?: vscode.TextDocument): CompletionSettings => ({
    ...(vscode.workspace.getConfiguration('filigree', document).get('completions') as CompletionSettings),
  }),
  strength: (document: vscode.TextDocument): Strength | undefined =>
    vscode.workspace.getConfiguration('filigree', document).get('sampling.strength'),
  chat: (): { url: string; model: string; writes: boolean } => ({
    url: read<string>('chat.url').trim(),
    model: read<string>('chat.model').trim(),
    writes: read('chat.writes'),
  }),
  markTarget: (): number => read('chat.target'),
  device: (): DeviceChoice => read('model.device'),
  idleMs: (): number => 60_000 * read<number>('model.idleMinutes'),
  systemPrompt: (): string => read('sampling.systemPrompt'),
  classicAudio: (): Partial<ClassicSettings> => ({ ...read<Partial<ClassicSettings>>('messages.classicAudio') }),
  /** VS Code's own `files.exclude` and `search.exclude`, as patterns in .gitignore's syntax. */
  excludedFiles: (): string[] =>
    ['files', 'search']
      .flatMap((section) => Object.entries(vscode.workspace.getConfiguration(section).get<object>('exclude', {})))
      .flatMap(([glob, excluded]) => (excluded === true ? [`/${glob}`] : [])),
  /** VS Code's own `files.encoding`, if the user has set it to something other than UTF-8. */
  legacyEncoding: (): string | undefined => {
    const encoding = vscode.workspace.getConfiguration('files').get<string>('encoding', 'utf8');
    return encoding.startsWith('utf') ? undefined : encoding;
  },
  sampling: (): Partial<SamplingSettings> => ({
    // VS Code hands out proxies, which cannot be sent to another process.
    ...(JSON.parse(JSON.stringify(read('sampling.advanced'))) as Partial<SamplingSettings>),
    maxTokens: read('sampling.maxTokens'),
    temperature: read<number | null>('sampling.temperature') ?? undefined,
    topK: read<number | null>('sampling.topK') ?? undefined,
    topP: read<number | null>('sampling.topP') ?? undefined,
  }),
};

/** Writes where the value in force is set, so that the change takes effect. */
export async function updateSetting(name: string, value: unknown): Promise<void> {
  const configuration = vscode.workspace.getConfiguration('filigree');
  const inWorkspace = vscode.workspace.isTrusted && configuration.inspect(name)?.workspaceValue !== undefined;
  await configuration.update(name, value, !inWorkspace);
}

export function onSettingsChange(section: string, listener: () => void): vscode.Disposable {
  return vscode.workspace.onDidChangeConfiguration((event) => {
    if (event.affectsConfiguration(`filigree.${section}`)) listener();
  });
}
