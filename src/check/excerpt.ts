// Checking only some stretches of a document, as one text, so that they share one alpha and pool their evidence.
import { coveredBy, type Passage, type Span } from '../core/detection/report';
import { Views } from '../core/detection/views';
import type { Findings } from '../core/export/located-report';
import { Subject } from '../core/schemes/scheme';
import { BETWEEN_PARTS } from '../core/text/document';
import { TextBuilder } from '../core/text/mapped-text';
import type { Excerpt, OpenDocument } from './open-document';

/** The document has been read whole, which tells what the markup of each stretch means. */
export function narrowed(document: OpenDocument, stretches: readonly Span[], bounds: readonly Span[]): OpenDocument {
  const [source, readable] = [new TextBuilder(document.text), new TextBuilder('')];
  let offset = 0;
  for (const stretch of stretches) {
    source.copy(stretch.start, stretch.end);
    source.gap(BETWEEN_PARTS);
    readable.include(document.readable.within(stretch), offset);
    readable.gap(BETWEEN_PARTS);
    offset += stretch.end - stretch.start + BETWEEN_PARTS.length;
  }
  const map = source.finish();
  return { ...document, views: new Views(new Subject(map.text), readable.finish()), excerpt: { map, bounds } };
}

/** Moves findings from the excerpt's offsets to the document's. */
export function findingsInDocument(found: Findings, views: Views, excerpt: Excerpt): Findings {
  const { map } = excerpt;
  const { passages, messages } = found;
  return {
    ...found,
    ...(passages.length > 0 && { markedShare: found.markedShare ?? coveredBy(passages) / views.sourceText.length }),
    passages: passages.flatMap((passage) => piecesOf(passage, excerpt)).sort((a, b) => a.start - b.start),
    messages: messages.map((message) => ({
      ...message,
      ...map.toSource(message),
      ranges: message.ranges.map((range) => map.toSource(range)),
    })),
  };
}

/** A passage may not cover what was left out. Its pieces keep the odds of the whole, and none is sure by itself. */
function piecesOf(passage: Passage, { map, bounds }: Excerpt): Passage[] {
  const pieces = overlapsOf(map.toSource(passage), bounds);
  if (pieces.length === 1) {
    const cores = passage.cores.flatMap((core) => overlapsOf(map.toSource(core), pieces));
    return [{ ...passage, ...pieces[0], cores }];
  }
  return pieces.map((piece) => {
    const { start, end } = map.fromSource(piece);
    const words = Math.max(1, Math.round((passage.words * (end - start)) / (passage.end - passage.start)));
    return { ...passage, ...piece, cores: [], words, pieces: pieces.length };
  });
}

function overlapsOf({ start, end }: Span, bounds: readonly Span[]): Span[] {
  return bounds
    .filter((bound) => bound.start < end && start < bound.end)
    .map((bound) => ({ start: Math.max(start, bound.start), end: Math.min(end, bound.end) }));
}
