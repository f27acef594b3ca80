import { defineConfig } from 'vitest/config';

const project = (name, options = {}) => ({
  extends: true,
  test: { name, include: [`test/${name}/**/*.test.ts`], ...options },
});
// An install or a real server wants every core, so those files run one at a time.
const inTurn = (groupOrder) => ({ fileParallelism: false, sequence: { groupOrder } });

export default defineConfig({
  test: {
    // No test measures time. These limits only end a test that hangs.
    testTimeout: 300_000,
    hookTimeout: 300_000,
    expect: { requireAssertions: true, poll: { timeout: 90_000, interval: 100 } },
    maxWorkers: 2,
    // So that no test comes to lean on another. `--sequence.seed N` gives a different order.
    sequence: { shuffle: { tests: true }, seed: 1 },
    setupFiles: ['test/support/setup.ts'],
    env: { HF_HUB_OFFLINE: '1', ORT_DISABLE_TELEMETRY: '1' },
    projects: [
      project('unit'),
      project('statistical'),
      project('process'),
      // Its files share no state but the browser's driver, which takes two seconds to load.
      project('editor', { isolate: false }),
      project('install', inTurn(1)),
      project('hub', inTurn(2)),
      project('servers', inTurn(3)),
      project('vllm', inTurn(4)),
    ],
  },
});
