import { examine } from '../core/detection/detect';
import { Views } from '../core/detection/views';
import { toFailure } from '../core/errors';
import { type LocatedReport, locateReport } from '../core/export/located-report';
import { isOwnReport } from '../core/export/scan-summary';
import { once } from '../core/once';
import { Subject } from '../core/schemes/scheme';
import { parseTokenIds } from '../core/text/tokens/tokens';
import { type ReadDocument, readSource } from '../formats/read';
import { textOfRecord } from '../formats/records/field';
import { hiddenMessagesIn } from '../messages/text/read';
import { openKey } from '../tokenizers/tokenizer-folder';
import { readFile } from './read-file';
import type { FileJob, FileOutcome, RecordsJob, ScanSettings } from './scan-protocol';

/** Checks files and records on the thread that it is on. */
export class Checker {
  private readonly openKeys = once(() => this.settings.keys.map(openKey));

  constructor(private readonly settings: ScanSettings) {}

  async checkFile(job: FileJob): Promise<FileOutcome> {
    const { encoding, withDocument } = this.settings;
    const { path } = job;
    try {
      const document = await readFile(job, encoding);
      if (job.found && isOwnReport(document.text)) return { kind: 'own-report', path };
      const { text, format, parts } = document;
      const kept = withDocument ? { text, format, parts } : undefined;
      return { kind: 'report', report: this.reportOn(path, document), document: kept };
    } catch (error) {
      const failure = toFailure(error);
      if (job.found && failure.code === 'binary') return { kind: 'skipped', path };
      return { kind: job.found && failure.code === 'unreadable' ? 'unreadable' : 'failed', path, failure };
    }
  }

  async checkRecords({ path, first, records }: RecordsJob): Promise<FileOutcome[]> {
    const outcomes: FileOutcome[] = [];
    for (const [at, raw] of records.entries()) {
      const name = `Record ${first + at} of ${path}, at line ${raw.line},`;
      try {
        const text = textOfRecord(raw, name);
        const document = {
          text,
          format: 'text',
          ...(text.includes('\ufffd') && { damaged: true as const }),
          ...(await readSource({ text })),
        };
        const report = this.reportOn(name, document);
        outcomes.push({ kind: 'report', report: { ...report, path, record: first + at, recordLine: raw.line } });
      } catch (error) {
        outcomes.push({ kind: 'failed', path, failure: toFailure(error) });
      }
    }
    return outcomes;
  }

  private reportOn(path: string, document: ReadDocument): LocatedReport {
    const { keys, options, ids } = this.settings;
    const { text, readable } = document;
    if (ids) {
      const subject = new Subject(text, undefined, parseTokenIds(text, path));
      return locateReport(
        path,
        { ...document, markup: undefined, readable: undefined },
        examine(subject, this.openKeys(), options).report,
      );
    }
    const { report } = examine(new Views(new Subject(text), readable), this.openKeys(), options);
    return locateReport(path, document, report, hiddenMessagesIn(text, keys, readable));
  }
}
