import { createHash } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { type DetectOptions, examine } from '../core/detection/detect';
import { evidenceProfile } from '../core/detection/profile';
import { fingerprintOf, type Key } from '../core/keys';
import { Subject } from '../core/schemes/scheme';
import { checkTextSize, MAX_TEXT_SIZE } from '../core/text/limits';
import type { Analysis, CheckRequest, Findings, TextEdit } from './protocol';

const REPORT_CACHE_BYTES = 4 * 1024 * 1024;

/** Holds a copy of each open document, so that a keystroke sends an edit and not the whole text. */
export class DocumentScorer {
  private readonly documents = new LRUCache<string, { version: number; text: string }>({
    maxSize: MAX_TEXT_SIZE + 1,
    sizeCalculation: ({ text }) => text.length + 1,
  });
  /** By content, so that undo, a second editor and a reopened file cost nothing. */
  readonly reports: LRUCache<string, Findings>;

  constructor(cacheBytes: number = REPORT_CACHE_BYTES) {
    this.reports = new LRUCache({
      maxSize: cacheBytes,
      sizeCalculation: (findings) => JSON.stringify(findings).length,
    });
  }

  check({ uri, version, content, keys, options }: CheckRequest): Analysis | undefined {
    const held = this.documents.get(uri);
    if ('edits' in content && held?.version !== content.baseVersion) return undefined;
    const text = 'text' in content ? content.text : content.edits.reduce(applyEdit, held?.text ?? '');
    checkTextSize(text.length, 'The document');
    this.documents.set(uri, { version, text });

    const question = JSON.stringify([keys.map((key) => [key.name, fingerprintOf(key)]), options]);
    const cacheKey = createHash('sha256').update(question).update(text).digest('base64');
    const findings = this.reports.get(cacheKey) ?? findingsFor(text, keys, options);
    this.reports.set(cacheKey, findings);
    return { uri, version, ...findings };
  }

  forget(uri: string): void {
    this.documents.delete(uri);
  }
}

export function findingsFor(text: string, keys: readonly Key[], options: DetectOptions): Findings {
  const { report, strongestEvidence } = examine(new Subject(text), keys, options);
  return { textLength: text.length, report, profile: evidenceProfile(strongestEvidence, text.length) };
}

function applyEdit(text: string, edit: TextEdit): string {
  // `join` gives a flat string, which scans faster than the rope that `+` builds.
  return [text.slice(0, edit.offset), edit.text, text.slice(edit.offset + edit.length)].join('');
}
