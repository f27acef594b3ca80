import { join } from 'node:path';
import { expect, test } from 'vitest';
import { softwareGpuEnv } from '../../scripts/lib/chromium';
import { filigree } from '../support/processes';
import { folderFor, fusedGraph } from '../support/small-graphs';
import { ROOT } from '../support/texts';

test.runIf(process.platform === 'linux' && process.arch === 'x64').each([
  ['WebGPU', softwareGpuEnv],
  ['CPU', () => ({ VK_ICD_FILENAMES: 'none', CUDA_VISIBLE_DEVICES: '' })],
])('auto ends up on %s, and computes the right text', async (device, env) => {
  const args = [
    '--key',
    join(ROOT, 'media/sample/key.json'),
    '--model',
    folderFor(fusedGraph(0.05)),
    '--raw',
    '--top-k',
    '1',
    '--max-tokens',
    '5',
  ];
  const { stdout, stderr } = await filigree(['generate', ...args, '--verbose', 'A'], { env: env() });
  expect(stderr).toContain(`Running on ${device}`);
  expect(stdout).toBe('BCDEF\n');
});
