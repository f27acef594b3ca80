import type { Command } from 'commander';
import { DEFAULT_SIMULATION, type SimulationOptions } from '../lab/simulation/options';
import { simulate, type SimulationRow } from '../lab/simulation/simulate';
import { toNumber } from './inputs';
import { colours, jsonLine, print, showProgress } from './terminal';

interface SimulateOptions extends SimulationOptions {
  readonly json?: boolean;
}

export function addSimulateCommand(lab: Command): Command {
  const { trials, deltaMax, alpha, lengths, seed } = DEFAULT_SIMULATION;
  return lab
    .command('simulate')
    .description("type I and II error of Li et al.'s tests against length")
    .option('--trials <n>', 'how many marked and unmarked texts', toNumber, trials)
    .option('--delta-max <d>', 'the most chance that is left to all but the likeliest token', toNumber, deltaMax)
    .option('--alpha <a>', 'the type I error that each test aims at', toNumber, alpha)
    .option('--lengths <list>', 'lengths in tokens, such as 10,50,200', toNumbers, lengths)
    .option('--seed <n>', 'another seed gives another sample', toNumber, seed)
    .option('--json', 'print the rows as JSON')
    .action(runSimulate);
}

function toNumbers(text: string): readonly number[] {
  return text.split(',').map(toNumber);
}

function runSimulate(options: SimulateOptions): void {
  const rows = simulate(options, (fraction) => showProgress(`Simulating: ${Math.round(100 * fraction)}%`));
  showProgress('');
  print(options.json ? jsonLine(rows) : describeRows(rows, options));
}

function describeRows(rows: readonly SimulationRow[], { trials, deltaMax, alpha }: SimulationOptions): string {
  const standardError = (0.5 / Math.sqrt(trials)).toPrecision(2);
  return [
    `Trials ${trials.toLocaleString('en')}, delta up to ${deltaMax}, alpha ${alpha}. Standard error at most ${standardError}.`,
    'The dif scores test the inverse transform, and the others Gumbel-max.',
    '',
    colours.bold('Type II error (marked texts missed), by length'),
    ...tableOf(rows, 'typeII'),
    '',
    colours.bold('Type I error (unmarked texts flagged), by length'),
    ...tableOf(rows, 'typeI'),
    '',
  ].join('\n');
}

function tableOf(rows: readonly SimulationRow[], error: 'typeI' | 'typeII'): string[] {
  const scores = [...new Set(rows.map(({ score }) => score))];
  const width = Math.max(...scores.map((score) => score.length));
  const line = (label: string, cells: readonly string[]): string =>
    label.padEnd(width) + cells.map((cell) => cell.padStart(8)).join('');
  const cellsOf = (score: string): string[] =>
    rows.filter((row) => row.score === score).map((row) => row[error].toFixed(4));
  const lengths = [...new Set(rows.map(({ length }) => String(length)))];
  return [line('score', lengths), ...scores.map((score) => line(score, cellsOf(score)))];
}
