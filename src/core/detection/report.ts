// It imports nothing, so that the library's declarations need no other package.

/** What a scheme marks. */
export type Unit = 'word' | 'token';

/** A key's parameters, with no secret among them. */
export type Settings = Readonly<Record<string, string | number | boolean>>;

/** Another system's own figures, under its own field names. */
export type Native = Readonly<Record<string, unknown>>;

export type Verdict = 'marked' | 'not-found' | 'too-short';

/** `scan` tests the whole text and windows of every length. The others, in `whole-text-tests.ts`, test the whole text. */
export type TestName = string;

/** What a person reads, that with its wrapped lines joined, that with straight quotes too, or the source with its markup. */
export type ViewName = 'text' | 'unwrapped' | 'straightened' | 'source';

/** Plain data, with no secret in it. The command line prints it as JSON, so its fields stay. */
export interface Report {
  readonly verdict: Verdict;
  /** Corrected for every key, variant, view, test and window tried. The verdict is `marked` when this is at most log10(alpha). */
  readonly log10P: number;
  readonly alpha: number;
  readonly test: TestName;
  /** Only the positions where a model had a free choice were scored. */
  readonly deep: boolean;
  /** The key that gave `log10P`. Present only when the verdict is `marked`. */
  readonly key?: string;
  readonly fingerprint?: string;
  /** Present if that key is a tag's. */
  readonly tag?: string;
  /** Present if more than one tag was found, strongest first. Text is written with one, so this one is a mixture. */
  readonly tags?: readonly string[];
  readonly tagsTried?: number;
  /** Of the tags' keys, only those that were found. */
  readonly keys: readonly KeyResult[];
  /** In document order. Empty under a `marked` verdict when the evidence is spread thinly through the text. */
  readonly passages: readonly Passage[];
  /** The share of what a person reads that lies in passages. Present where markup makes offsets a poor guide to it. */
  readonly markedShare?: number;
}

export interface KeyResult {
  readonly name: string;
  readonly scheme: string;
  readonly fingerprint: string;
  readonly tag?: string;
  /** Distinct scored positions: repeats count once. */
  readonly scored: number;
  /** The exact test of the whole text under this key alone, corrected only for its variants and views. */
  readonly log10P: number;
  /** The secret is a published default, so anyone can write this mark. */
  readonly public: boolean;
  /** Each token is simply green or red. */
  readonly greenList: boolean;
  readonly settings: Settings;
  /** The forms of the mark that the key leaves open, such as "CPU" and "CUDA". Empty if the scheme has one form. */
  readonly variantsTried: readonly string[];
  /** The one that these figures are for: the best if it shows any sign of the mark, and otherwise the first. */
  readonly variant?: string;
  /** Present if the document was read in more than one form. `view` is chosen as `variant` is. */
  readonly viewsTried?: readonly ViewName[];
  readonly view?: ViewName;
  /** What the scheme's own detector would print, for a scheme from another system. */
  readonly native: Native;
}

/** UTF-16 positions in the text. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

export interface Passage extends Span {
  /** The parts that are surely marked, in order. The rest is an estimate. A thin passage has none. */
  readonly cores: readonly Span[];
  readonly key: string;
  readonly fingerprint: string;
  readonly tag?: string;
  /** Its length, in the unit that the scheme marks. */
  readonly words: number;
  readonly unit: Unit;
  /** It has little evidence for its length, so parts of it may well be unmarked. */
  readonly thin: boolean;
  /** Its key is public. */
  readonly public: boolean;
  /** The form of the document in which it was found, if more than one was read. */
  readonly view?: ViewName;
  /** Corrected like the report's own. */
  readonly log10P: number;
  /** Present if `log10P` is above alpha. It is that of the whole stretch of text that this passage is a part of. */
  readonly pooledLog10P?: number;
  /** Present if lines that were not checked cut the passage into this many. `log10P` is then that of them all. */
  readonly pieces?: number;
}

export const DEFAULT_ALPHA = 1e-4;

/** The key behind the verdict, or else the one with the most evidence in the whole text. */
export function leadingKey({ keys, fingerprint }: Report): KeyResult {
  return keys.find((key) => key.fingerprint === fingerprint) ?? keys.reduce((a, b) => (b.log10P < a.log10P ? b : a));
}

/** How many characters lie in these spans, which are in order. Passages of different keys may overlap. */
export function coveredBy(spans: readonly Span[]): number {
  let [covered, reached] = [0, 0];
  for (const { start, end } of spans) {
    covered += Math.max(0, end - Math.max(start, reached));
    reached = Math.max(reached, end);
  }
  return covered;
}
