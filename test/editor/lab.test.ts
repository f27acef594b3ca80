import { existsSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { expectText, openWorkbench } from '../support/editor';
import { MODEL } from '../support/processes';

const CONFIG = `
watermark: [filigree-1, { name: Gumbel-max, scheme: vllm }]
texts: 8
max_new_tokens: 32
top_k: 50
quality_metric: repetition
attacks: [rewrap]
devices: [0, 1]
`;

async function compare(code) {
  await code.run('Filigree: Compare Schemes');
  await code.pick('Run config.yml');
}

test('Compare Schemes warns, can be cancelled, and goes on to a report in a panel', async () => {
  const code = await openWorkbench({ files: { 'config.yml': CONFIG }, settings: { 'filigree.model.source': MODEL } });
  await code.openFile('config.yml');
  await compare(code);
  await code.notification('Not used: devices').waitFor();
  const progress = code.notification('Comparing schemes: Writing');
  await progress.getByRole('button', { name: 'Cancel' }).click();
  await expectText(code.statusBar).not.toMatch(/Comparing|Loading/);
  expect(existsSync(code.path('results/report.html'))).toBe(false);

  await compare(code);
  await code.notification('The report and its data').waitFor();
  await expectText(code.sidebar.locator('h3')).toContain('prose, temperature 1: 8 texts each');
  // Four for the run, and two for each scheme's tests.
  expect(await code.sidebar.locator('figure > svg').count()).toBe(8);
  expect(readFileSync(code.path('results/journal.jsonl'), 'utf8').match(/"step":"write"/g)).toHaveLength(24);
});
