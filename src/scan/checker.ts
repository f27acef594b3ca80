// From a source's document to its report.
import { hash } from 'node:crypto';
import { check } from '../check/check';
import { narrowToNewText } from '../check/new-text';
import { asTokenIds, type OpenDocument, openFile, openText } from '../check/open-document';
import type { FreeChoices } from '../core/detection/free-choices';
import { fromFailure, toFailure } from '../core/errors';
import { type LocatedReport, locateReport } from '../core/export/located-report';
import { isOwnReport } from '../core/export/scan-summary';
import { once } from '../core/once';
import { requireTextSize } from '../core/limits';
import { release } from '../core/typed-arrays';
import { newAllowance } from '../formats/allowance';
import { isNotebook } from '../formats/read';
import { LacksField, textOfRecord } from '../formats/records/field';
import type { Embed } from '../record/embedder';
import { type Change, labelOf, type SourceDocument } from '../sources/document';
import { bytesOf } from '../sources/read-file';
import { unfold } from '../sources/unfold';
import { openKey } from '../tokenizers/tokenizer-folder';
import type { Outcome, ScanSettings } from './scan-protocol';

/** The ways to a model, for a check that needs one. */
export interface ModelHooks {
  /** For a Deep Check: a model reads each document first. */
  readonly deepen?: (document: OpenDocument, name: string) => Promise<FreeChoices>;
  readonly embed?: Embed;
}

/** Checks documents on the thread that it is on. */
export class Checker {
  private readonly openKeys = once(() => this.settings.keys.map(openKey));

  constructor(
    private readonly settings: ScanSettings,
    private readonly models: ModelHooks = {},
  ) {}

  /** One outcome, or one for each document inside it. A document that fails does not stop the others. */
  async outcomesOf(document: SourceDocument): Promise<Outcome[]> {
    const { origin, content, found } = document;
    const { encoding } = this.settings;
    try {
      const bytes = !content || 'bytes' in content ? bytesOf(document, encoding) : undefined;
      const inside = bytes && (await unfold(document, bytes, encoding));
      if (inside) {
        const outcomes: Outcome[] = [];
        for (const each of inside) outcomes.push(...(await this.outcomesOf(each)));
        return outcomes;
      }
      const opened = await openDocument(document, encoding, bytes);
      if (bytes && !content) release(bytes);
      if (found && isOwnReport(opened.text)) return [{ kind: 'own-report', origin }];
      return [{ kind: 'report', report: await this.reportOn(document, opened) }];
    } catch (error) {
      const failure = toFailure(error);
      if (found && failure.code === 'binary') return [{ kind: 'skipped', origin }];
      if (!(error instanceof LacksField))
        return [{ kind: found && failure.code === 'unreadable' ? 'unreadable' : 'failed', origin, failure }];
      const empty = await openText({ text: '', file: { format: 'text', unread: [failure.message] } });
      return [{ kind: 'failed', origin, failure, report: await this.reportOn({ origin }, empty, false) }];
    }
  }

  /** For a text or a file that a program hands over, and expects one report on. A string is never a binary file. */
  async reportOnInput(input: string | Uint8Array, name: string = '-'): Promise<LocatedReport> {
    const label = name === '-' ? 'The input' : name;
    const document = { origin: { path: name }, label, content: contentOf(input, name) };
    return this.reportOn(document, await openDocument(document, this.settings.encoding));
  }

  private async reportOn(
    document: SourceDocument,
    whole: OpenDocument,
    asIds: boolean | undefined = this.settings.ids,
  ): Promise<LocatedReport> {
    const [name, { change }] = [labelOf(document), document];
    const opened = asIds ? asTokenIds(whole, name) : change ? await this.withOnlyNewText(whole, change, name) : whole;
    const [{ options, record }, { deepen, embed }] = [this.settings, this.models];
    const own = deepen ? { ...options, freeChoices: await deepen(opened, name) } : options;
    const found = await check(opened, { keys: this.openKeys(), options: own, record, embed });
    const added = change?.added;
    const report = locateReport(document.origin, opened, found);
    return added ? { ...report, added } : report;
  }

  private async withOnlyNewText(whole: OpenDocument, change: Change, name: string): Promise<OpenDocument> {
    const earlier: string[] = [];
    for (const version of change.earlier) {
      if (typeof version === 'string') earlier.push(version);
      // A version that cannot be read excuses nothing.
      else
        await openFile(version, name, this.settings.encoding).then(
          ({ text }) => earlier.push(text),
          () => 0,
        );
    }
    // The lines of a notebook's file are not those of its text.
    return narrowToNewText(whole, whole.format === 'text' ? change.added : undefined, earlier);
  }
}

export function openDocument(document: SourceDocument, encoding?: string, bytes?: Buffer): Promise<OpenDocument> {
  const name = labelOf(document);
  const { content, spareThreads } = document;
  const allowance = spareThreads ? newAllowance(name, spareThreads) : document.allowance;
  if (!content || 'bytes' in content) return openFile(bytes ?? bytesOf(document, encoding), name, encoding, allowance);
  if ('failure' in content) throw fromFailure(content.failure);
  if ('text' in content) return openText({ ...content, name });
  const text = textOfRecord(content.record, name);
  return openText({ text, file: { format: 'text', ...(text.includes('\ufffd') && { damaged: true }) } });
}

function contentOf(input: string | Uint8Array, name: string): SourceDocument['content'] {
  if (typeof input !== 'string') return { bytes: input };
  requireTextSize(input.length, 'The text');
  if (isNotebook(input, name)) return { bytes: Buffer.from(input) };
  // As in a file, a byte-order mark is no part of the text.
  return {
    text: input.replace(/^\ufeff+/, ''),
    file: { format: 'text', encoding: 'utf-8', sha256: hash('sha256', input) },
  };
}
