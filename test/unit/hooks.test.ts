// Claude Code's events were captured from its version 2.1.358. The others follow each agent's published schema.
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Readable } from 'node:stream';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { lastHookTrouble, runHook } from '../../src/record/hooks/run-hook';
import { AGENTS, applyHookPlan, hasHook, planHook } from '../../src/record/hooks/setup';
import { activeRecording, homePath, turnOff, turnOn } from '../../src/record/recording';
import { listEntries } from '../../src/record/store';
import { folderWith } from '../support/files';
import { repositoryIn } from '../support/git';
import { AGENTS_CODE, PERSONS_CODE, recordIn } from '../support/record';
import { fixture } from '../support/texts';

afterEach(() => vi.unstubAllEnvs());

const BOTH = `${PERSONS_CODE}\n${AGENTS_CODE}\n`;

async function project() {
  const [home, folder, record] = [folderWith({}, "it's home "), folderWith({ 'app.py': PERSONS_CODE }), recordIn()];
  for (const name of ['HOME', 'USERPROFILE', 'FILIGREE_HOME']) vi.stubEnv(name, home);
  vi.stubEnv('CLAUDE_CONFIG_DIR', '');
  await turnOn({ folder, store: record.store, key: record.key });
  const send = (event) =>
    runHook(Readable.from([Buffer.from(typeof event === 'string' ? event : JSON.stringify(event))]));
  return { ...record, folder, path: join(folder, 'app.py'), send };
}

test("of Claude Code's real events, only its own lines are recorded", async () => {
  const { folder, store, send, found } = await project();
  const events = fixture('claude-code-events.jsonl')
    .toString()
    .replaceAll('/project', JSON.stringify(folder).slice(1, -1));
  for (const line of events.trim().split('\n')) await send(line);
  expect(listEntries(store).map(({ words }) => words)).toEqual([30, 25, 21, 17]);
  expect(await found(BOTH)).toEqual([['Claude Code (claude-sonnet-5-6)', AGENTS_CODE]]);
});

const signed = (sign, text) => text.split('\n').map((line) => sign + line);
const ofVsCode = (tool_name, input) => (path) =>
  ['PreToolUse', 'PostToolUse'].map((hook_event_name) => ({
    hook_event_name,
    tool_name,
    tool_use_id: 'a',
    tool_input: input(path),
  }));
const ofCursor = (old_string, new_string) => (file_path) => [
  undefined,
  { hook_event_name: 'afterFileEdit', model: 'default', file_path, edits: [{ old_string, new_string }] },
];
const ofClaude = (tool_response) => (file_path) => [
  undefined,
  { hook_event_name: 'PostToolUse', tool_name: 'Write', tool_input: { file_path, content: BOTH }, tool_response },
];
const replacement = (filePath) => ({ filePath, oldString: PERSONS_CODE, newString: BOTH });

test.each([
  ['Cursor', 'an edit', ofCursor(PERSONS_CODE, BOTH)],
  ['Cursor', 'a whole file, of which only git has the old text', ofCursor('', BOTH)],
  [
    'Claude Code',
    'a file too large to be given',
    ofClaude({
      type: 'update',
      originalFile: null,
      structuredPatch: [{ lines: signed('-', PERSONS_CODE) }, { lines: signed('+', BOTH) }],
    }),
  ],
  ['VS Code agent', 'a replacement', ofVsCode('replace_string_in_file', replacement)],
  [
    'VS Code agent',
    'several',
    ofVsCode('multi_replace_string_in_file', (path) => ({ replacements: [replacement(path)] })),
  ],
  ['VS Code agent', 'a file written over', ofVsCode('create_file', (filePath) => ({ filePath, content: BOTH }))],
  ['VS Code agent', 'an insertion', ofVsCode('insert_edit_into_file', (filePath) => ({ filePath, code: BOTH }))],
  [
    'VS Code agent',
    'a patch',
    ofVsCode('apply_patch', (path) => ({
      input: [
        '*** Begin Patch',
        `*** Update File: ${path}`,
        '@@',
        ...signed(' ', PERSONS_CODE),
        ...signed('+', AGENTS_CODE),
        '*** End Patch',
      ].join('\n'),
    })),
  ],
])("%s, %s: the person's lines are left out", async (label, _, eventsFor) => {
  const { folder, path, send, found } = await project();
  repositoryIn(folder).commit({});
  const [before, after] = eventsFor(path);
  if (before) await send(before);
  expect(await found(BOTH)).toEqual([]);
  writeFileSync(path, BOTH.replaceAll('\n', '\r\n'));
  await send(after);
  expect([await found(BOTH), lastHookTrouble()]).toEqual([[[label, AGENTS_CODE]], undefined]);
});

test('nothing is recorded in doubt, elsewhere or when it is off, and trouble is kept without the text', async () => {
  const { folder, path, store, send } = await project();
  await send(ofClaude({ type: 'create', userModified: true })(path)[1]);
  await send(ofVsCode('create_file', (filePath) => ({ filePath, content: BOTH }))(path)[1]);
  await send(ofClaude({ type: 'create' })(`${folder}-other/app.py`)[1]);
  for (const odd of ['null', '[]', '{"hook_event_name":"afterFileEdit","edits":[1,{"new_string":2}]}']) await send(odd);
  expect(lastHookTrouble()).toBeUndefined();
  await turnOff(folder);
  await send(ofClaude({ type: 'create' })(path)[1]);
  await send('{"secret words');
  expect([listEntries(store), lastHookTrouble()]).toEqual([
    [],
    expect.stringMatching(/: The agent's message is not JSON\.$/),
  ]);
});

test('the nearest switch holds, and only its owner can read it', async () => {
  const { folder, store, key } = await project();
  const isOnIn = (...paths) => paths.map((path) => activeRecording(path) !== undefined);
  const places = [join(folder, 'a', 'b'), folder, dirname(folder)];
  await turnOff(join(folder, 'a'));
  expect(isOnIn(...places)).toEqual([false, true, false]);
  await turnOn({ store, key });
  expect(isOnIn(...places)).toEqual([false, true, true]);
  await turnOff(undefined);
  expect(isOnIn(...places)).toEqual([false, false, false]);
  if (process.platform !== 'win32') expect(statSync(homePath('recording.json')).mode & 0o077).toBe(0);
});

describe.each(Object.keys(AGENTS))('setting up %s', (name) => {
  const write = (text) => (
    mkdirSync(dirname(AGENTS[name].path()), { recursive: true }),
    writeFileSync(AGENTS[name].path(), text)
  );

  test('keeps the other settings, shows none of them, and can be done twice and undone', async () => {
    await project();
    const [dist, own] = [
      folderWith({ 'hook.js': '// hook' }),
      { version: 1, env: { TOKEN: 'sesame' }, hooks: { PostToolUse: [{ command: 'lint' }] } },
    ];
    write(JSON.stringify(own));
    const plan = planHook(name, true);
    expect([plan.shown.includes('sesame'), hasHook(name), existsSync(plan.script)]).toEqual([false, false, false]);
    await applyHookPlan(plan, dist);
    expect([hasHook(name), planHook(name, true).after, readFileSync(plan.script, 'utf8')]).toEqual([
      true,
      plan.after,
      '// hook',
    ]);
    await applyHookPlan(planHook(name, false), dist);
    expect(JSON.parse(readFileSync(plan.path, 'utf8'))).toEqual(own);
  });

  test('leaves a file alone that it cannot read', async () => {
    await project();
    write('{ // a comment\n}');
    expect(() => planHook(name, true)).toThrow(/left alone/);
    expect(readdirSync(dirname(AGENTS[name].path()))).toHaveLength(1);
  });
});
