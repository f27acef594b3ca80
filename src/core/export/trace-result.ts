// What a trace finds, and how that is put in words.
import type { Span } from '../detection/report';
import { listOf, onceIn, plural } from '../detection/wording';
import { inertLine } from '../text/escapes';

export type TraceVerdict = 'traced' | 'too-little' | 'unrelated';

/** What `trace --json` prints. */
export interface Trace {
  readonly verdict: TraceVerdict;
  /** Only those who are named, strongest first. */
  readonly readers: readonly NamedReader[];
  /** The accepted chance that any innocent reader is named. */
  readonly alpha: number;
  readonly readerCount: number;
  /** How many choices could be read in the leak. */
  readonly choices: number;
  /** The parts of the leak that follow the document. */
  readonly passages: readonly Span[];
  readonly path: string;
  readonly document: string;
  readonly fingerprint: string;
  /** Of the leak's bytes, or of its text as UTF-8. */
  readonly sha256: string;
  /** Sentences on the parts of the leak that could not be read. */
  readonly unread?: readonly string[];
}

export interface NamedReader {
  readonly name: string;
  readonly file: string;
  /** Allows for the number of readers. */
  readonly log10P: number;
  /** At how many of the choices that were read their copy has the leak's wording. */
  readonly agreeing: number;
  /** The leak holds their copy's hidden message. */
  readonly hasMessage: boolean;
}

export interface TraceReport extends Trace {
  /** For the first few readers who are named. */
  readonly comparisons: readonly Comparison[];
}

export interface Comparison {
  readonly reader: string;
  readonly rows: readonly { readonly leak: readonly Piece[]; readonly copy: readonly Piece[] }[];
}

/** `tells` is present for the words of a choice that was read. */
export interface Piece {
  readonly text: string;
  readonly tells?: 'same' | 'other';
}

export const TRACE_WORDS: Readonly<Record<TraceVerdict, string>> = {
  traced: 'Traced',
  'too-little': 'From this document, but too little to tell whose',
  unrelated: 'Not from this document',
};

export const TRACE_LIMITS =
  'A trace names a copy, which may have been stolen, and not who passed it on. Whoever has the key and copies.json can make any copy, so it is no proof to others.';
export const TELLING_WORDS = 'Lit words are the same in both, where other copies may differ. Dotted ones are not.';

export function traceTitle({ verdict, readers, unread }: Pick<Trace, 'verdict' | 'readers' | 'unread'>): string {
  if (verdict === 'unrelated' && unread) return 'The part that could be read is not from this document';
  if (verdict !== 'traced') return TRACE_WORDS[verdict];
  return `From the ${readers.length > 1 ? 'copies' : 'copy'} of ${listOf(readers.map(({ name }) => inertLine(name)))}`;
}

export function explainTrace({ verdict, readers, readerCount, choices, document, unread = [] }: Trace): string[] {
  const explainReader = ({ name, agreeing, hasMessage, log10P }: NamedReader): string =>
    [
      hasMessage && `It holds the hidden message of ${inertLine(name)}'s copy.`,
      choices > 0 && `${inertLine(name)}'s copy has its wording at ${agreeing} of ${plural(choices, 'choice')}.`,
      `Among ${plural(readerCount, 'reader')}, chance would point so clearly to an innocent one ${onceIn(log10P)} leaks.`,
    ]
      .filter(Boolean)
      .join(' ');
  const sentences = {
    traced: [...readers.map(explainReader), TRACE_LIMITS],
    'too-little': [
      `${plural(choices, 'choice')} could be read, and no reader's copy fits them well enough to be named. More of the leak may tell, unless it is from the original or from a reader who is not on the list.`,
    ],
    unrelated: [
      `No passage of it follows the words of ${inertLine(document)}. A summary or a paraphrase would not either.`,
    ],
  };
  return [...unread.map(inertLine), ...sentences[verdict]];
}

export function traceJson(report: TraceReport): Trace {
  return { ...report, comparisons: undefined } as Trace;
}
