// A check's findings as the editor shows them.
import { check } from '../check/check';
import type { Search } from '../check/finders';
import type { OpenDocument } from '../check/open-document';
import type { DetectOptions } from '../core/detection/detect';
import { quoteOf } from '../core/export/located-report';
import { excerptOf } from '../core/text/lines';
import { findCarriers, hasCarrier } from '../messages/text/carriers';
import { type LocatedKey, openKey } from '../tokenizers/tokenizer-folder';
import type { CheckResult } from './protocol';

export async function resultOfCheck(
  document: OpenDocument,
  keys: readonly LocatedKey[],
  options: DetectOptions,
  more: Pick<Search, 'record' | 'embed'> = {},
): Promise<CheckResult> {
  const { text, readable, repairedFrom, unread, signs } = document;
  const { profile = [], ...found } = await check(document, {
    keys: keys.map(openKey),
    options,
    withProfile: true,
    ...more,
  });
  const result = { textLength: text.length, report: { ...found, repairedFrom, unread }, profile };
  if (readable.text === text) return result;

  const passages = found.passages.map((each) => ({ ...each, excerpt: excerptOf(quoteOf(each, text, readable).text) }));
  const areEncoded = hasCarrier(readable.text, signs) && !hasCarrier(text, signs);
  const runs = areEncoded ? findCarriers(readable.text).map((run) => readable.toSource(run)) : [];
  const messages = found.messages.map(({ message, key, ranges }) => ({ message, key: { name: key }, ranges }));
  return { ...result, report: { ...result.report, passages }, ...(runs.length > 0 && { encoded: { runs, messages } }) };
}
