// What the child finds in a text that an editor holds.
import { type DetectOptions, examine } from '../core/detection/detect';
import { evidenceProfile, overlayProfile } from '../core/detection/profile';
import type { Passage } from '../core/detection/report';
import { Views } from '../core/detection/views';
import { quoteOf } from '../core/export/located-report';
import { Subject } from '../core/schemes/scheme';
import type { Readable } from '../core/text/document';
import { excerptOf } from '../core/text/lines';
import { readSource } from '../formats/read';
import { findCarriers, hasCarrier } from '../messages/text/carriers';
import { readMessages } from '../messages/text/read';
import { type LocatedKey, openKey } from '../tokenizers/tokenizer-folder';
import type { CheckResult, SourcePart } from './protocol';

export interface Opened extends Readable {
  readonly views: Views;
}

/** A part is read with the whole, which tells what its markup means. Its offsets count from its own start. */
export async function openPart({ part, ...source }: SourcePart): Promise<Opened & { readonly before: string }> {
  const read = await readSource(source);
  const text = part ? source.text.slice(part.start, part.end) : source.text;
  const readable = part ? read.readable.within(part) : read.readable;
  const before = part ? read.readable.text.slice(0, read.readable.fromSource(part).start) : '';
  return { ...read, readable, before, views: new Views(new Subject(text), readable) };
}

export function resultOfCheck(opened: Opened, keys: readonly LocatedKey[], options: DetectOptions): CheckResult {
  const { views, readable, repairedFrom, unread } = opened;
  const source = views.sourceText;
  const textLength = source.length;
  const owned: [profile: number[], passages: readonly Passage[]][] = [];
  const examination = examine(views, keys.map(openKey), options, (passages, evidence) =>
    owned.push([evidenceProfile(evidence, textLength, passages), passages]),
  );
  const { report } = examination;
  const strongest = owned.find(([, [{ fingerprint }]]) => fingerprint === report.fingerprint);
  const profile = strongest?.[0].slice() ?? evidenceProfile(examination.strongestEvidence(), textLength, []);
  for (const [own, passages] of owned) overlayProfile(profile, own, passages, textLength);
  if (readable.text === source) return { textLength, report: { ...report, ...(unread && { unread }) }, profile };

  const passages = report.passages.map((each) => ({
    ...each,
    excerpt: excerptOf(quoteOf(each, source, readable).text),
  }));
  const runs = hasCarrier(source) ? [] : findCarriers(readable.text).map((run) => readable.toSource(run));
  const messages = runs.length > 0 ? readMessages(source, keys, readable) : [];
  const encoded = { runs, messages: messages.map((found) => ({ ...found, key: { name: found.key.name } })) };
  return {
    textLength,
    report: { ...report, passages, repairedFrom, unread },
    profile,
    ...(runs.length > 0 && { encoded }),
  };
}
