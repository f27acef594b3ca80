// What a check looks for. Each finder adds its own fields to the findings.
import { type DetectOptions, examine } from '../core/detection/detect';
import { evidenceProfile, overlayProfile } from '../core/detection/profile';
import type { Passage } from '../core/detection/report';
import type { Views } from '../core/detection/views';
import type { Findings } from '../core/export/located-report';
import type { ReadyKey } from '../core/keys/variants';
import { hiddenMessagesIn } from '../messages/text/read';

export interface Search {
  readonly keys: readonly ReadyKey[];
  readonly options: DetectOptions;
  /** Also give the evidence along the text, for a chart. */
  readonly withProfile?: boolean;
}

/** Its offsets are in the views' source. */
export type Finder = (views: Views, search: Search) => Partial<Findings> | Promise<Partial<Findings>>;

export const FINDERS: readonly Finder[] = [findMarks, findMessages];

function findMarks(views: Views, { keys, options, withProfile }: Search): Partial<Findings> {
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

function findMessages({ sourceText, text }: Views, { keys }: Search): Partial<Findings> {
  return { messages: hiddenMessagesIn(sourceText, keys, text.map) };
}
