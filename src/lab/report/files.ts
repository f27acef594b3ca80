import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { explainWriteError } from '../../files/file-errors';
import { replaceFile } from '../../files/replace-file';
import { type Plan, REPORT_FILE } from '../plan';
import type { LabResults } from '../results';
import type { Outcomes } from '../run/outcomes';
import { attacksCsv, lengthsCsv, resultsCsv, textsCsv } from './csv';
import { toLabPage } from './page';
import { aggregateTsv, detectTsv, resultsTsv } from './their-tsv';

export async function writeResults(plan: Plan, results: LabResults, { texts }: Outcomes): Promise<void> {
  const { rows } = results;
  const save = (name: string, content: string | Iterable<string>): Promise<void> =>
    replaceFile(join(plan.folder, name), (draft) => writeFile(draft, content));
  const summaries = join(plan.folder, 'full');
  await mkdir(summaries, { recursive: true }).catch((error: unknown) =>
    Promise.reject(explainWriteError(error, summaries)),
  );
  await save('results.json', `${JSON.stringify(results)}\n`);
  await save('results.csv', resultsCsv(rows));
  await save('lengths.csv', lengthsCsv(rows));
  await save('attacks.csv', attacksCsv(rows));
  await save('texts.csv', textsCsv(texts));
  await save('detect.tsv', detectTsv(texts));
  await save('full/results.tsv', resultsTsv(plan, rows));
  await save('full/aggregate_results.tsv', aggregateTsv(plan, results));
  await save(REPORT_FILE, toLabPage(results));
}
