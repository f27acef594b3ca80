import {
  explainTrace,
  type Piece,
  TELLING_WORDS,
  TRACE_WORDS,
  type TraceReport,
  traceTitle,
} from '../../core/export/trace-result';
import { action, type TraceView } from './protocol';

/** The export has all of it. */
const MAX_CHARACTERS = 3000;

export function traceView(trace: TraceReport): TraceView {
  const [sentences, isTraced] = [explainTrace(trace), trace.verdict === 'traced'];
  const [comparison] = trace.comparisons;
  const left = { leak: MAX_CHARACTERS, copy: MAX_CHARACTERS };
  const fitting = (pieces: readonly Piece[], side: keyof typeof left): Piece[] =>
    pieces.filter(({ text }) => (left[side] -= text.length) + text.length > 0);
  const rows = (comparison?.rows ?? [])
    .map(({ leak, copy }) => ({ leak: fitting(leak, 'leak'), copy: fitting(copy, 'copy') }))
    .filter(({ leak }) => leak.length > 0);
  return {
    headline: {
      tone: isTraced ? 'found' : 'plain',
      colour: 'accent',
      subject: trace.path,
      tag: isTraced ? TRACE_WORDS.traced : undefined,
      title: traceTitle(trace),
      details: isTraced ? sentences.slice(0, -1) : sentences,
      caveats: isTraced ? sentences.slice(-1) : [],
      actions: [action('Export', 'exportTrace'), action('Close', 'closeTrace')],
    },
    comparison:
      rows.length > 0
        ? {
            titles: ['The leak', comparison.reader],
            rows,
            note: TELLING_WORDS + (left.leak < 0 ? ' Export shows the rest.' : ''),
          }
        : undefined,
  };
}
