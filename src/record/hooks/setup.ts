// Puts the hook into an agent's own settings for this user. The switch then decides in which folders it records.
import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { FiligreeError } from '../../core/errors';
import { isJsonObject, type JsonObject } from '../../core/json';
import { explainFileError, explainWriteError } from '../../files/file-errors';
import { saveFile } from '../../files/replace-file';
import { createHome, homePath } from '../recording';

const SCRIPT = 'filigree-hook.js';
const TIMEOUT_SECONDS = 10;

interface Agent {
  readonly title: string;
  path(): string;
  /** What its file needs beside `hooks`. */
  readonly frame?: JsonObject;
  hooks(command: string): Readonly<Record<string, JsonObject>>;
}

const commandHook = (command: string): JsonObject => ({ type: 'command', command, timeout: TIMEOUT_SECONDS });

export const AGENTS = {
  claude: {
    title: 'Claude Code',
    path: () => join(process.env.CLAUDE_CONFIG_DIR || join(homedir(), '.claude'), 'settings.json'),
    hooks: (command) => ({
      PostToolUse: { matcher: 'Write|Edit|MultiEdit|NotebookEdit', hooks: [commandHook(command)] },
    }),
  },
  cursor: {
    title: 'Cursor',
    path: () => join(homedir(), '.cursor', 'hooks.json'),
    frame: { version: 1 },
    hooks: (command) => ({ afterFileEdit: { command, timeout: TIMEOUT_SECONDS } }),
  },
  vscode: {
    title: "VS Code's agent",
    path: () => join(homedir(), '.copilot', 'hooks', 'filigree.json'),
    hooks: (command) => ({ PreToolUse: commandHook(command), PostToolUse: commandHook(command) }),
  },
} satisfies Record<string, Agent>;

export type AgentName = keyof typeof AGENTS;

export interface HookPlan {
  readonly path: string;
  /** The file as it is, and as it will be. */
  readonly before: string;
  readonly after: string;
  /** Only Filigree's part, since the rest may hold secrets. */
  readonly shown: string;
  /** Where the hook's script is copied to. Absent if the hook is being removed. */
  readonly script?: string;
}

export function hasHook(name: AgentName): boolean {
  return textAt(AGENTS[name].path()).includes(SCRIPT);
}

/** Changes nothing yet. The user's other hooks and settings stay. */
export function planHook(name: AgentName, isWanted: boolean, platform: string = process.platform): HookPlan {
  const agent: Agent = AGENTS[name];
  const path = agent.path();
  const before = textAt(path);
  const settings = settingsIn(before, path);
  const hooks: Record<string, unknown[]> = {};
  for (const [event, list] of Object.entries(settings.hooks ?? {})) {
    const others = list.flatMap(withoutOwn);
    if (others.length > 0 || list.length === 0) hooks[event] = others;
  }
  const own = Object.entries(isWanted ? agent.hooks(commandFor(homePath(SCRIPT), platform)) : {});
  for (const [event, hook] of own) (hooks[event] ??= []).push(hook);
  const indent = /^[ \t]+(?=")/m.exec(before)?.[0] ?? 2;
  return {
    path,
    before,
    after:
      isWanted || hasHook(name)
        ? `${JSON.stringify({ ...agent.frame, ...settings, hooks }, undefined, indent)}\n`
        : before,
    shown: JSON.stringify({ hooks: Object.fromEntries(own.map(([event, hook]) => [event, [hook]])) }, undefined, 2),
    script: isWanted ? homePath(SCRIPT) : undefined,
  };
}

/** `dist` holds the hook's bundle. It is copied, since an update of Filigree may move that folder. */
export async function applyHookPlan({ path, before, after, script }: HookPlan, dist: string): Promise<void> {
  if (textAt(path) !== before) throw new FiligreeError('bad-input', `${path} has changed meanwhile. Try again.`);
  if (script) {
    createHome();
    await saveFile(script, readFileSync(join(dist, 'hook.js')));
    // A package.json further up, such as one in the home folder, could make Node read it as an ES module.
    await saveFile(homePath('package.json'), '{ "type": "commonjs" }\n');
  }
  if (after === before) return;
  try {
    mkdirSync(dirname(path), { recursive: true });
  } catch (error) {
    throw explainWriteError(error, path);
  }
  await saveFile(path, after);
}

function textAt(path: string): string {
  try {
    return existsSync(path) ? readFileSync(path, 'utf8') : '';
  } catch (error) {
    throw explainFileError(error, path);
  }
}

function settingsIn(text: string, path: string): JsonObject & { hooks?: Record<string, unknown[]> } {
  try {
    const settings: unknown = JSON.parse(text.trim() || '{}');
    const hooks = isJsonObject(settings) ? (settings.hooks ?? {}) : undefined;
    if (isJsonObject(hooks) && Object.values(hooks).every(Array.isArray)) return settings as JsonObject;
  } catch {
    // Reported below, as for JSON of the wrong shape.
  }
  throw new FiligreeError(
    'bad-input',
    `${path} is not plain JSON with lists of hooks, so it was left alone. Mend it first.`,
  );
}

function withoutOwn(hook: unknown): unknown[] {
  if (!isJsonObject(hook)) return [hook];
  if (typeof hook.command === 'string' && hook.command.includes(SCRIPT)) return [];
  if (!Array.isArray(hook.hooks) || hook.hooks.length === 0) return [hook];
  const hooks = hook.hooks.flatMap(withoutOwn);
  return hooks.length > 0 ? [{ ...hook, hooks }] : [];
}

function commandFor(script: string, platform: string): string {
  const name = platform === 'win32' ? 'node.exe' : 'node';
  const hasNode = (process.env.PATH ?? '').split(delimiter).some((folder) => folder && existsSync(join(folder, name)));
  if (platform !== 'win32') {
    const quoted = (text: string): string => `'${text.replaceAll("'", `'\\''`)}'`;
    const node = hasNode ? 'node' : `ELECTRON_RUN_AS_NODE=1 ${quoted(process.execPath)}`;
    return `${node} ${quoted(script)} || true`;
  }
  // The agents use cmd, PowerShell or bash there, and this is all that the three read alike.
  if (hasNode && !/["$%`!]/.test(script)) return `node "${script.replaceAll('\\', '/')}"`;
  const cause = hasNode
    ? `${script} has a sign that a shell would act on. Set FILIGREE_HOME`
    : 'A hook needs Node.js. Install it';
  throw new FiligreeError('bad-setting', `${cause}, and try again.`);
}
