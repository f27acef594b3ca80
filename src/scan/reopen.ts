// The way back from a finding to its document, for showing it.
import { type FileFacts, type GivenText, openText } from '../check/open-document';
import type { Span } from '../core/detection/report';
import { FiligreeError } from '../core/errors';
import { nameOf, type Origin } from '../core/export/origin';
import type { SourceDocument } from '../sources/document';
import { Git, type Repository } from '../sources/git';
import { bytesOf } from '../sources/read-file';
import { unfold } from '../sources/unfold';
import { openDocument } from './checker';

export interface ReopenRequest {
  readonly origin: Origin;
  readonly encoding?: string;
  /** The file as git has stored it, and not as it is on disk. */
  readonly blob?: Repository & { readonly id: string };
  /** The file as an editor holds it. */
  readonly source?: GivenText;
  /** Give what a person reads, and where this span of the source lies in that. */
  readonly readableAt?: Span;
}

export interface Reopened {
  readonly text: string;
  readonly file: FileFacts;
  readonly span?: Span;
}

export async function reopen(request: ReopenRequest): Promise<Reopened> {
  const { encoding, source, readableAt } = request;
  const opened = await (source ? openText(source) : openDocument(await documentAt(request), encoding));
  const { text, readable, format, markup = format, parts, damaged, unread, sha256, textSha256 } = opened;
  if (!readableAt) return { text, file: { format, encoding: opened.encoding, parts, damaged, unread, sha256 } };
  return {
    text: readable.text,
    file: { format: markup, damaged, unread, sha256, textSha256 },
    span: readable.fromSource(readableAt),
  };
}

async function documentAt({ origin, encoding, blob }: ReopenRequest): Promise<SourceDocument> {
  const stored = blob && (await new Git(blob).read([blob.id])).get(blob.id);
  const file = { origin: { path: origin.patch ?? origin.path }, content: stored && { bytes: stored } };
  if (!origin.members && !origin.patch) return file;
  const inside = await unfold(file, bytesOf(file, encoding), encoding);
  const isIt = (each: Origin): boolean =>
    nameOf(each) === nameOf(origin) && (!each.patch || each.commit === origin.commit);
  const document = inside?.find((each) => isIt(each.origin));
  if (document) return document;
  throw new FiligreeError('bad-input', `${nameOf(origin)} is no longer there. Scan again.`);
}
