import type { Passage, Span } from '../../core/detection/report';
import type { Failure } from '../../core/errors';
import type { CheckResult, ShownReport, TextEdit } from '../../worker/protocol';
import { cutsInto, moveSpan, shiftSpan } from '../edits';

export type DocumentState =
  | { readonly phase: 'off' | 'no-key' | 'checking' }
  | { readonly phase: 'failed'; readonly failure: Failure }
  | CheckedState;

export interface CheckedState {
  readonly phase: 'done';
  readonly scope: 'document' | 'selection';
  /** The version that was checked. Passages follow later edits until the next result replaces them. */
  readonly version: number;
  /** The part of the document that was checked. Passage offsets count from the start of the document. */
  readonly span: Span;
  readonly report: ShownReport;
  readonly encoded?: CheckResult['encoded'];
  readonly profile: readonly number[];
}

export const SELECTION_CAVEAT = 'The odds hold only if you chose the selection without looking at word evidence.';

/** `result` is about the text from `start` on. */
export function checkedState(
  scope: CheckedState['scope'],
  version: number,
  start: number,
  result: CheckResult,
): CheckedState {
  const { textLength, report, profile } = result;
  const passages = report.passages.map((passage) => moved(passage, (span) => shiftSpan(span, start)));
  return {
    phase: 'done',
    scope,
    version,
    span: { start, end: start + textLength },
    report: { ...report, passages, matches: report.matches?.map((match) => shiftSpan(match, start)) },
    profile,
    encoded: scope === 'document' ? result.encoded : undefined,
  };
}

function moved(passage: Passage, move: (span: Span) => Span): Passage {
  return { ...passage, ...move(passage), cores: passage.cores.map(move) };
}

/** The parts of spans that lie in `part`, with offsets from its start. */
export function spansWithin<T extends Span>(spans: readonly T[], part: Span): T[] {
  return spans
    .map((span) => ({ ...span, start: Math.max(span.start, part.start), end: Math.min(span.end, part.end) }))
    .filter(({ start, end }) => start < end)
    .map((span) => shiftSpan(span, -part.start));
}

export function passagesWithin(passages: readonly Passage[], part: Span): Passage[] {
  return spansWithin(passages, part).map((passage) => ({ ...passage, cores: spansWithin(passage.cores, part) }));
}

/** The parts of a passage that lie outside its cores. */
export function edgesOf({ start, end, cores }: Passage): Span[] {
  const starts = [start, ...cores.map((core) => core.end)];
  return starts
    .map((from, index) => ({ start: from, end: cores.at(index)?.start ?? end }))
    .filter((edge) => edge.start < edge.end);
}

/** Such as "Deep Check of the selection in notes.md". */
export function subjectOf({ scope, report }: CheckedState, name: string): string {
  if (scope === 'selection') return `${report.deep ? 'Deep Check of the selection' : 'Selection'} in ${name}`;
  return report.deep ? `Deep Check of ${name}` : name;
}

/** Up to a word or two. Clearing a passage for each keystroke inside it would flicker. */
const SMALL_EDIT = 16;

/** Moves passages and matches with the text, and drops at once any that a large edit may have made untrue. */
export function followEdits(state: CheckedState, edits: readonly TextEdit[]): CheckedState {
  let { passages, matches } = state.report;
  for (const edit of edits) {
    const isLarge = Math.max(edit.length, edit.text.length) > SMALL_EDIT;
    passages = passages.flatMap((passage) =>
      isLarge && cutsInto(passage, edit) ? [] : [moved(passage, (span) => moveSpan(span, edit))],
    );
    matches = matches?.flatMap((match) => (isLarge && cutsInto(match, edit) ? [] : [moveSpan(match, edit)]));
  }
  return { ...state, report: { ...state.report, passages, matches } };
}
