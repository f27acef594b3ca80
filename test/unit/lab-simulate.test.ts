import { Command } from 'commander';
import { expect, test, vi } from 'vitest';
import { addSimulateCommand } from '../../src/cli/lab-simulate';
import { PIVOTAL_TESTS } from '../../src/core/detection/whole-text-tests';
import { simulate } from '../../src/lab/simulation/simulate';

function run(line) {
  const lab = new Command('lab').exitOverride().configureOutput({ writeErr() {} });
  addSimulateCommand(lab);
  const write = vi.spyOn(process.stdout, 'write').mockReturnValue(true);
  try {
    lab.parse(['simulate', ...line.split(' ')], { from: 'user' });
    return write.mock.calls.join('');
  } finally {
    write.mockRestore();
  }
}

test('--json prints a row for each test and distinct length, which the seed decides', () => {
  const line = '--trials 40 --lengths 20,1,20 --json --seed';
  const rows = JSON.parse(run(`${line} 3`));
  const rates = { typeI: expect.any(Number), typeII: expect.any(Number) };
  expect(rows).toEqual(PIVOTAL_TESTS.flatMap((score) => [1, 20].map((length) => ({ score, length, ...rates }))));
  expect(simulate({ trials: 40, lengths: [1, 20], seed: 3 })).toEqual(rows);
  expect(JSON.parse(run(`${line} 4`))).not.toEqual(rows);
});

test('the tables show the same figures', () => {
  const [{ typeI, typeII }] = simulate({ trials: 50, lengths: [5], alpha: 0.3, deltaMax: 0.2 });
  const lines = run('--trials 50 --lengths 5 --alpha 0.3 --delta-max 0.2').split('\n');
  const shown = lines.filter((line) => line.startsWith('ars')).map((line) => Number(line.slice(3)));
  expect(shown).toEqual([typeII, typeI]);
});

test('progress rises to 1', () => {
  const fractions = [];
  simulate({ trials: 251, lengths: [2] }, (fraction) => fractions.push(fraction));
  expect(fractions.length).toBeGreaterThan(50);
  expect(fractions).toEqual(fractions.toSorted((a, b) => a - b));
  expect(fractions.at(-1)).toBe(1);
});

test.each([
  ['--trials 0', /Trials must be a whole number from 1 to 1,000,000/],
  ['--trials 2.5', /Trials must be/],
  ['--trials many', /must be a number/],
  ['--delta-max 1', /at least 0.001 and below 1/],
  ['--alpha 0', /Alpha must be/],
  ['--lengths 10,,20', /must be a number/],
  ['--lengths 10,10001', /each a whole number from 1 to 10,000/],
  ['--trials 1000000', /1,485,000,000, over the limit of 200,000,000/],
])('%s is refused', (line, message) => {
  expect(() => run(line)).toThrow(message);
});
