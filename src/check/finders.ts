// What a check looks for. Each finder adds its own fields to the findings.
import { type DetectOptions, examine } from '../core/detection/detect';
import { evidenceProfile, overlayProfile } from '../core/detection/profile';
import type { Passage } from '../core/detection/report';
import type { Findings } from '../core/export/located-report';
import type { ReadyKey } from '../core/keys/variants';
import { hasCarrier } from '../messages/text/carriers';
import { hiddenMessagesIn } from '../messages/text/read';
import { findMatches, type RecordSearch } from '../record/find-matches';
import type { Embed } from '../record/embedder';
import type { OpenDocument } from './open-document';

export interface Search {
  readonly keys: readonly ReadyKey[];
  readonly options: DetectOptions;
  /** Also give the evidence along the text, for a chart. */
  readonly withProfile?: boolean;
  readonly record?: RecordSearch;
  /** Needed if the record is searched for rewordings. */
  readonly embed?: Embed;
}

/** The offsets of passages and messages are in the views' source, and those of matches in the document. */
export type Finder = (document: OpenDocument, search: Search) => Partial<Findings> | Promise<Partial<Findings>>;

export const FINDERS: readonly Finder[] = [findMarks, findMessages, findRecorded];

function findMarks({ views }: OpenDocument, { keys, options, withProfile }: Search): Partial<Findings> {
  if (!withProfile) return examine(views, keys, options).report;
  const { length } = views.sourceText;
  const owned: [profile: number[], passages: readonly Passage[]][] = [];
  const { report, strongestEvidence } = examine(views, keys, options, (passages, evidence) =>
    owned.push([evidenceProfile(evidence, length, passages), passages]),
  );
  const strongest = owned.find(([, [{ fingerprint }]]) => fingerprint === report.fingerprint);
  const profile = strongest?.[0].slice() ?? evidenceProfile(strongestEvidence(), length, []);
  for (const [own, passages] of owned) overlayProfile(profile, own, passages, length);
  return { ...report, profile };
}

function findMessages({ views: { sourceText, text }, signs }: OpenDocument, { keys }: Search): Partial<Findings> {
  if (signs && !hasCarrier(sourceText, signs) && !hasCarrier(text.map.text, signs)) return { messages: [] };
  return { messages: hiddenMessagesIn(sourceText, keys, text.map) };
}

function findRecorded(document: OpenDocument, { record, embed }: Search): ReturnType<Finder> {
  if (!record) return {};
  const { text, readable, excerpt } = document;
  return findMatches({ text, readable, bounds: excerpt?.bounds }, record, embed);
}
