import { createHash } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { type Earlier, openText } from '../check/open-document';
import { digestOf } from '../core/keys/key';
import { Subject } from '../core/schemes/scheme';
import { requireTextSize, MAX_TEXT_SIZE } from '../core/limits';
import { Memory } from '../formats/format';
import { resultOfCheck } from './check-result';
import type { Analysis, CheckRequest, CheckResult, TextEdit } from './protocol';

const REPORT_CACHE_BYTES = 4 * 1024 * 1024;
/** Hashing a longer text would slow every keystroke, to speed up a rare undo. */
const MAX_HASHED_ON_EDIT = 2 ** 17;
/** A text with what was derived from it takes about this many bytes a character. */
const BYTES_PER_CHARACTER = 12;

/** Holds a copy of each open document, so that a keystroke sends an edit and only the words near it are read again. */
export class DocumentScorer {
  private readonly documents = new LRUCache<string, Earlier & { version: number; subject: Subject }>({
    maxSize: 4 * MAX_TEXT_SIZE,
    sizeCalculation: ({ subject }) => BYTES_PER_CHARACTER * subject.text.length + 1,
  });
  /** By content, so that undo, a second editor and a reopened file cost nothing. */
  readonly reports: LRUCache<string, CheckResult>;

  constructor(cacheBytes: number = REPORT_CACHE_BYTES) {
    this.reports = new LRUCache({
      maxSize: cacheBytes,
      sizeCalculation: (result) => JSON.stringify(result).length,
    });
  }

  async check({
    uri,
    version,
    content,
    keys,
    options,
    record,
    ...source
  }: CheckRequest): Promise<Analysis | undefined> {
    const held = this.documents.get(uri);
    let subject: Subject;
    if ('text' in content) subject = new Subject(content.text);
    else if (held?.version === content.baseVersion) subject = content.edits.reduce(applyEdit, held.subject);
    else return undefined;
    requireTextSize(subject.text.length, 'The document');
    const document = { version, subject, views: held?.views, memory: held?.memory ?? new Memory() };
    this.documents.set(uri, document);

    const asked = keys.map((key) => [key.name, digestOf(key), key.tokenizerFolder]);
    const question = JSON.stringify([asked, options, source, record]);
    const isWorthHashing = 'text' in content || subject.text.length <= MAX_HASHED_ON_EDIT;
    const cacheKey = isWorthHashing && createHash('sha256').update(question).update(subject.text).digest('base64');
    let result = cacheKey && this.reports.get(cacheKey);
    if (!result) {
      const opened = await openText({ ...source, text: subject.text }, subject, document);
      document.views = opened.views;
      result = await resultOfCheck(opened, keys, options, { record });
      if (cacheKey) this.reports.set(cacheKey, result);
    }
    return { uri, version, ...result };
  }

  forget(uri: string): void {
    this.documents.delete(uri);
  }
}

export function applyEdit(subject: Subject, edit: TextEdit): Subject {
  const before = subject.text.slice(0, edit.offset);
  const after = subject.text.slice(edit.offset + edit.length);
  // `join` gives a flat string, which scans faster than the rope that `+` builds.
  return subject.revisedTo([before, edit.text, after].join(''), before.length, after.length);
}
