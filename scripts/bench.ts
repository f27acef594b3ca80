import { readFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { benchArchives } from './bench/archives';
import { benchAudio } from './bench/audio';
import { benchAudioSpeed } from './bench/audio-speed';
import { benchChanges } from './bench/changes';
import { benchChoices } from './bench/choices';
import { benchCommands } from './bench/commands';
import { benchConverted } from './bench/converted';
import { benchCopies, benchCopiesSpeed } from './bench/copies';
import { benchDeepCheck } from './bench/deep-check';
import { benchActivation, benchEditor, benchKeystrokes } from './bench/editor';
import { benchEngineSpeed, benchTyping } from './bench/engine-speed';
import { benchFalseAlarmsByKey, benchFalseAlarmsByLength } from './bench/false-alarms';
import { times } from './bench/figures';
import { benchFinishing } from './bench/finishing';
import { benchFirstRun } from './bench/first-run';
import { benchFormats, benchWrappedTokens } from './bench/formats';
import { benchGateway } from './bench/gateway';
import { codeTasks, speechParagraphs, takeWords } from './bench/human-text';
import { benchInterleaved } from './bench/interleaved';
import { benchMarkingCost } from './bench/marking-cost';
import { benchPages, benchWordFiles } from './bench/pages';
import { benchNeighbours, benchPassages, benchScattered, benchStrength } from './bench/passages';
import { benchRecordCost, benchRecordedCode } from './bench/record';
import { benchRecords } from './bench/records';
import { benchRewording } from './bench/rewording';
import { benchServeLoad } from './bench/serve-load';
import { benchSpeed } from './bench/speed';
import { benchStepping } from './bench/stepping';
import { benchStrong, benchStrongSpeed } from './bench/strong';
import { benchSuggestions } from './bench/suggestions';
import { benchTextMessages, benchTextMessageSpeed } from './bench/text-messages';
import { benchTokenFalseAlarms } from './bench/token-false-alarms';
import { benchPeerSpeed } from './bench/token-speed';
import { benchTrGof } from './bench/tr-gof';
import { ROOT, runScript } from './lib/shell';

// npm run bench -- [PART...] [--prose FILE] [--repository DIR] [--js-tasks FILE] [--embedder MODEL].
// The prose is your own human text, one paragraph a line.
runScript(async () => {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      prose: { type: 'string' },
      repository: { type: 'string' },
      'js-tasks': { type: 'string' },
      embedder: { type: 'string' },
    },
  });
  const prose = values.prose
    ? readFileSync(values.prose, 'utf8')
        .split(/\s*\n\s*/)
        .filter(Boolean)
    : await speechParagraphs();
  const parts: Record<string, () => Promise<void> | void> = {
    strength: benchStrength,
    strong: () => benchStrong(prose),
    'strong-speed': benchStrongSpeed,
    choices: benchChoices,
    pages: benchPages,
    'word-files': benchWordFiles,
    'first-run': benchFirstRun,
    suggestions: benchSuggestions,
    passages: () => benchPassages(prose),
    interleaved: () => benchInterleaved(prose),
    neighbours: benchNeighbours,
    scattered: () => benchScattered(prose),
    deep: benchDeepCheck,
    'tr-gof': () => benchTrGof(prose),
    'false-alarms': async () => {
      benchFalseAlarmsByLength(prose);
      benchFalseAlarmsByKey({
        'Prose, 200 words': times(500, (index) => takeWords(prose, 40 * index, 200).join('\n\n')),
        HumanEval: (await codeTasks()).map((task) => task.prompt + task.canonical_solution),
        'Templated JSON': times(200, (file) =>
          JSON.stringify(times(30, (row) => ({ id: 30 * file + row, status: 'active', owner: `team ${row % 4}` }))),
        ),
      });
    },
    formats: () => benchFormats(prose),
    wrapped: benchWrappedTokens,
    records: () => benchRecords(prose),
    'recorded-code': () => benchRecordedCode(values['js-tasks']),
    'record-cost': () => benchRecordCost(prose),
    rewording: () => benchRewording(prose, values.embedder),
    copies: () => benchCopies(prose),
    'copies-speed': benchCopiesSpeed,
    archives: () => benchArchives(prose),
    changes: () => benchChanges(resolve(values.repository ?? ROOT)),
    commands: () => benchCommands(prose),
    speed: () => benchSpeed(prose),
    'token-speed': () => benchPeerSpeed(prose),
    marking: benchMarkingCost,
    'token-false-alarms': async () =>
      benchTokenFalseAlarms({
        Prose: times(100, (index) => takeWords(prose, 200 * index, 200).join('\n\n')),
        HumanEval: (await codeTasks()).map((task) => task.prompt + task.canonical_solution),
      }),
    engine: () => benchEngineSpeed(prose),
    converted: benchConverted,
    stepping: benchStepping,
    finishing: () => benchFinishing(prose),
    typing: () => benchTyping(prose),
    serve: benchServeLoad,
    gateway: benchGateway,
    'text-messages': () => benchTextMessages(prose),
    'text-message-speed': () => benchTextMessageSpeed(prose),
    audio: benchAudio,
    'audio-speed': benchAudioSpeed,
    activation: benchActivation,
    keystrokes: () => benchKeystrokes(prose),
    editor: () => benchEditor(prose),
  };
  const unknown = positionals.find((name) => !(name in parts));
  if (unknown) throw new Error(`There is no part "${unknown}". Choose from: ${Object.keys(parts).join(', ')}.`);
  console.log(`Node ${process.version}, ${cpus().length} cores of ${cpus()[0].model}`);
  for (const name of positionals.length > 0 ? positionals : Object.keys(parts)) await parts[name]();
});
