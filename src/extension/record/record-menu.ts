// One menu for all that is done to the record: turning it on, the agents' hooks, and its entries.
import { basename, join } from 'node:path';
import * as vscode from 'vscode';
import { plural } from '../../core/detection/wording';
import { cancelledError } from '../../core/errors';
import { DEFAULT_HUB_EMBEDDER } from '../../engines/model-source';
import type { Entry } from '../../record/contents';
import { lastHookTrouble } from '../../record/hooks/run-hook';
import { type AgentName, AGENTS, applyHookPlan, hasHook, planHook } from '../../record/hooks/setup';
import { recordKeyOf } from '../../record/record-key';
import { privateStoreOf, type Recording, turnOff, turnOn } from '../../record/recording';
import { embedderIn } from '../../record/embedder';
import { dropEntries, listEntries, withSegments } from '../../record/store';
import type { KeyServices } from '../keys/key-import';
import { keyForMessages } from '../keys/writing-key';
import { type MenuItem, showMenu } from '../menu';
import { notify, runCommand, withoutIcons } from '../notifications';
import type { Recordings } from './recordings';

export interface RecordServices extends KeyServices {
  readonly recordings: Recordings;
  readonly extensionUri: vscode.Uri;
}

const TITLE = 'Record What Tools Write';
const DAY_MS = 86_400_000;
const MAX_LISTED = 200;

export function showRecordMenu(services: RecordServices, uri: vscode.Uri | undefined): Promise<void> {
  const { recordings } = services;
  const recording = recordings.of(uri);
  const workspace = ((uri && vscode.workspace.getWorkspaceFolder(uri)) ?? vscode.workspace.workspaceFolders?.at(0))
    ?.uri;
  const folder = workspace?.scheme === 'file' ? workspace.fsPath : undefined;
  const item = (label: string, detail: string, change: () => Promise<unknown>): MenuItem => ({
    label,
    detail: withoutIcons(detail),
    run: () => change().finally(recordings.refresh),
  });
  const start = (where: string | undefined) => () => startRecording(services, where, recording);
  const items = recording?.isOn
    ? [
        item('$(plug) Connect a Coding Agent', lastHookTrouble() ?? 'Claude Code, Cursor or VS Code', () =>
          chooseAgent(services),
        ),
        recording.embedder
          ? item('$(circle-slash) Stop Recording Meaning', 'New texts are then found only word for word', () =>
              turnOn({ ...recording, embedder: undefined }),
            )
          : item(
              '$(globe) Record Meaning Too',
              'Finds paraphrases and translations. Whoever has the key can learn roughly what each sentence was about',
              async () => {
                const { source } = await recordings.embedder(embedderIn(recording.store) ?? DEFAULT_HUB_EMBEDDER);
                await turnOn({ ...recording, embedder: source });
                notify('info', 'Meaning is recorded from now on, except by hooks. Find Rewordings searches it.');
              },
            ),
        item(
          '$(folder) Keep the Record in Another Folder',
          `To share it with a team. It is now in ${recording.store}`,
          () => moveTo(services, recording),
        ),
        folder &&
          item('$(circle-slash) Turn Off for This Workspace', 'What has been recorded stays', () => turnOff(folder)),
        item('$(circle-slash) Turn Off Everywhere', 'What has been recorded stays', () => turnOff(undefined)),
      ]
    : [
        folder && item('$(record) Turn On for This Workspace', basename(folder), start(folder)),
        item('$(record) Turn On for Everything', 'Every folder, and the command line too', start(undefined)),
      ];
  const entries = recording && item('$(list-unordered) List or Drop Entries', '', () => showEntries(recording.store));
  return showMenu(
    TITLE,
    'The record holds keyed fingerprints of what was written, and no text',
    [...items, entries].filter((each) => typeof each === 'object'),
  );
}

async function startRecording(services: RecordServices, folder?: string, earlier?: Recording): Promise<void> {
  const key = earlier?.key ?? recordKeyOf(await keyForMessages(services));
  const wanted = { store: earlier?.store ?? privateStoreOf(key), key, embedder: earlier?.embedder };
  await turnOn({ ...wanted, folder });
  // This workspace was turned off by itself, which would outrank the switch for everything.
  if (folder === undefined && earlier?.folder !== undefined) await turnOn({ ...wanted, folder: earlier.folder });
  notify(
    'info',
    'Recording is on. What Filigree writes is recorded from now on, and so are the agents that you connect.',
    {
      'Connect an Agent': runCommand('filigree.connectAgent'),
    },
  );
}

async function moveTo({ recordings }: RecordServices, recording: Recording): Promise<void> {
  const options = { title: 'Folder for the Record', canSelectFolders: true, canSelectFiles: false };
  const store = (await vscode.window.showOpenDialog(options))?.at(0)?.fsPath;
  if (store === undefined) return;
  // A team's record goes with the team's key, if that has been imported.
  const used = withSegments(store, (segments) => segments.map(({ keyFingerprint }) => keyFingerprint));
  const keys = [recording.key, ...(await recordings.ownKeys())];
  await turnOn({
    ...recording,
    store,
    key: keys.find(({ fingerprint }) => used.includes(fingerprint)) ?? recording.key,
  });
  notify(
    'info',
    `Recording goes into ${store}. To bring earlier entries along, copy the files of ${recording.store} there.`,
  );
}

export function chooseAgent({ extensionUri }: RecordServices): Promise<void> {
  const items = (Object.keys(AGENTS) as AgentName[]).map((name) => {
    const [{ title }, isConnected] = [AGENTS[name], hasHook(name)];
    async function run(): Promise<void> {
      const plan = planHook(name, !isConnected);
      const detail = plan.script
        ? `This goes into ${plan.path}, beside what is there:\n\n${plan.shown}\n\nThe script is copied to ${plan.script}.`
        : `Filigree's hook is taken out of ${plan.path}.`;
      const verb = isConnected ? 'Disconnect' : 'Connect';
      if (!(await vscode.window.showInformationMessage(`${verb} ${title}?`, { modal: true, detail }, verb))) return;
      await applyHookPlan(plan, join(extensionUri.fsPath, 'dist'));
      if (!isConnected) notify('info', `Connected ${title}. Its next session is recorded, wherever recording is on.`);
    }
    return { label: title, description: isConnected ? 'connected; choose it to disconnect' : undefined, run };
  });
  return showMenu('Connect a Coding Agent', 'You see the change before it is made', items);
}

function showEntries(store: string): Promise<void> {
  const entries = listEntries(store);
  const dropping = (label: string, isUnwanted: (entry: Entry) => boolean, description?: string): MenuItem[] => {
    const unwanted = new Set(entries.filter(isUnwanted).map(({ id }) => id));
    const count = plural(unwanted.size, 'text');
    async function run(): Promise<void> {
      const options = { modal: true, detail: 'They will never match again. This cannot be undone.' };
      if (!(await vscode.window.showWarningMessage(`Drop ${count}?`, options, 'Drop'))) throw cancelledError();
      await dropEntries(store, ({ id }) => unwanted.has(id));
    }
    return unwanted.size > 0 ? [{ label: withoutIcons(label), description: description ?? count, run }] : [];
  };
  const heading = (label: string): MenuItem => ({
    label,
    kind: vscode.QuickPickItemKind.Separator,
    run: () => undefined,
  });
  const labels = [...new Set(entries.map(({ label }) => label))].slice(-MAX_LISTED);
  return showMenu(
    'Entries of the Record',
    entries.length > 0 ? 'Choose what to drop' : 'Nothing has been recorded yet',
    [
      heading('by tool'),
      ...labels.flatMap((label) => dropping(`All from ${label}`, (entry) => entry.label === label)),
      heading('by age'),
      ...[365, 90, 30].flatMap((days) =>
        dropping(`Older than ${days} days`, ({ time }) => time < Date.now() - days * DAY_MS),
      ),
      heading('latest'),
      ...entries
        .slice(-MAX_LISTED)
        .reverse()
        .flatMap((entry) =>
          dropping(
            entry.label,
            (each) => each === entry,
            `${new Date(entry.time).toLocaleString()} · ${plural(entry.words, 'word')}`,
          ),
        ),
    ],
  );
}
