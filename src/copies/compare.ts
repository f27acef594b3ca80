// A stretch of a leak beside the same stretch of one reader's copy.
import type { Span } from '../core/detection/report';
import type { Comparison, Piece } from '../core/export/trace-result';
import type { Choices } from '../marking/choices';
import type { Stretch } from './read-leak';

export function compare(
  leak: string,
  stretch: Stretch,
  { text, choices }: Choices,
  options: Uint16Array,
): Comparison['rows'][number] {
  const tellsOf = new Map(
    stretch.choices.map(({ choice, option }) => [choice, option === options[choice] ? 'same' : 'other'] as const),
  );
  const inLeak = stretch.choices.map(({ choice, option, start, end }) => {
    return { start, end, text: leak.slice(start, end), tells: option === options[choice] ? 'same' : 'other' } as const;
  });
  const { inDocument } = stretch;
  const inCopy = choices.flatMap(({ start, end, others }, at) => {
    if (start < inDocument.start || start >= inDocument.end) return [];
    return [{ start, end, text: others[options[at] - 1] ?? text.slice(start, end), tells: tellsOf.get(at) }];
  });
  return { leak: piecesOf(leak, stretch, inLeak), copy: piecesOf(text, inDocument, inCopy) };
}

function piecesOf(text: string, { start, end }: Span, parts: readonly (Span & Piece)[]): Piece[] {
  const pieces: Piece[] = [];
  let reached = start;
  for (const part of parts) {
    pieces.push({ text: text.slice(reached, part.start) }, { text: part.text, tells: part.tells });
    reached = Math.max(reached, part.end);
  }
  pieces.push({ text: text.slice(reached, end) });
  // A hidden message stays out of a report, which would otherwise seem to be that reader's copy.
  return pieces
    .map((piece) => ({ ...piece, text: piece.text.replace(/[\u2061-\u2064]/g, '') }))
    .filter((piece) => piece.text);
}
