import assert from 'node:assert/strict';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { RemoteWriter } from '../../src/engines/remote/remote-writer';
import { readConfig } from '../../src/lab/config/config';
import { runLab } from '../../src/lab/run/run';
import { serverWriter } from '../../src/lab/run/writer';
import { say } from '../lib/shell';

const CONFIG = `
watermark: filigree-1
texts: 8
min_new_tokens: 60
max_new_tokens: 60
top_k: 20
quality_metric: repetition
attack_share: 0.02
attacks: [rewrap, paraphrase]
`;

/** A small run of the lab, whose requests the server gets all at once. */
export async function checkLab(remote: RemoteWriter): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), 'filigree-lab-'));
  try {
    writeFileSync(join(folder, 'config.yml'), CONFIG);
    const { plan } = await readConfig(join(folder, 'config.yml'), folder);
    const writer = serverWriter({ name: 'vLLM', identity: 'vLLM', concurrency: 8 }, remote);
    const hooks = { signal: new AbortController().signal, onProgress: (): void => undefined, onWarning: say };
    const [{ detected, falseAlarms, meanTokens, attacks }] = (await runLab(plan, writer, writer, hooks)).rows;
    console.log(`The lab: ${100 * detected.value}% detected, ${100 * falseAlarms.value}% false alarms\n`);
    assert.deepEqual([detected.value, meanTokens], [1, 60]);
    assert.ok(falseAlarms.value < 0.5);
    assert.deepEqual(
      attacks.map(({ attack, changed }) => [attack, changed > 0]),
      [
        ['rewrap', true],
        ['paraphrase', true],
      ],
    );
  } finally {
    rmSync(folder, { recursive: true });
  }
}
