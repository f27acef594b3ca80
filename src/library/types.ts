// With index.ts, this is all that the package promises to programs. Fields may be added, and none may go.
import type { Verdict } from '../core/detection/report';
import type { JsonReport } from '../core/export/located-report';

export type { Trace } from '../core/export/trace-result';

export type Report = JsonReport;

export interface Reports {
  readonly reports: readonly Report[];
  /** The files inside that could not be checked, and why. */
  readonly unread: readonly { readonly path: string; readonly members?: readonly string[]; readonly message: string }[];
  /** How many were pictures, other binaries, or Filigree's own reports. */
  readonly skipped: number;
}

/** Plain data, exactly as a key file holds it. `params` holds the secret. */
export interface Key {
  readonly filigree: 1;
  readonly name: string;
  readonly scheme: string;
  readonly params: unknown;
  /** For a scheme that marks tokens: a folder, or a Hub id. */
  readonly tokenizer?: string;
  readonly vocabSize?: number;
  readonly device?: string;
}

export type KeyOptions = Partial<Omit<Key, 'filigree' | 'params'>>;

export interface StoreOptions {
  /** A record's folder. What is written goes by default to the record that is turned on for the working folder. */
  readonly store?: string;
  /** For paraphrases and translations too, with a sentence model. */
  readonly reworded?: boolean;
  /** That model, as a folder or a Hub id. The default is the record's own, or else a multilingual one. */
  readonly embedder?: string;
  /** Allows downloading a model, or a key's tokenizer, from the Hub. */
  readonly download?: boolean;
}

export interface RecordOptions extends StoreOptions {
  /** Needed with `store`. */
  readonly key?: Key;
  /** The tool that wrote the text. */
  readonly label?: string;
  /** What stood in the text's place. Those words are left out. */
  readonly before?: string;
}

export interface RecordEntry {
  readonly id: string;
  readonly date: string;
  readonly label: string;
  readonly words: number;
}

export interface DetectOptions extends StoreOptions {
  readonly keys: readonly Key[];
  /** The accepted chance of a false "marked". The default is 0.0001. */
  readonly alpha?: number;
  /** Each `filigree-1` key is also tried with each of these, and the p-value allows for that. */
  readonly tags?: readonly string[];
  /** A file name, which tells the format and becomes the report's `path`. */
  readonly name?: string;
}

export interface GenerateOptions extends StoreOptions {
  readonly key: Key;
  /** A folder or a Hub id, or with `server` the name of one of its models. */
  readonly model?: string;
  /** The address of a server that writes in place of a local model. */
  readonly server?: string;
  readonly apiKey?: string;
  /** Continues the prompt, with no chat template. */
  readonly raw?: boolean;
  readonly strength?: 'natural' | 'strong';
  readonly maxTokens?: number;
  readonly minTokens?: number;
  readonly temperature?: number;
  readonly topK?: number;
  readonly topP?: number;
  readonly seed?: number;
  /** Hears the text as it is written. */
  readonly onText?: (piece: string) => void;
  /** Aborting returns the text so far. */
  readonly signal?: AbortSignal;
}

export interface Generated {
  readonly text: string;
  readonly tokens: number;
  readonly finishReason: 'stop' | 'length' | 'cancelled';
  readonly seconds: number;
  /** Why the text will not be detected by itself, if it will not. */
  readonly warning?: string;
}

export interface MarkOptions {
  readonly key: Key;
  /** The p-value to reach. The default is 1e-8. */
  readonly target?: number;
}

export interface Marked {
  readonly text: string;
  readonly changes: number;
  /** These two are what `detect` gives for `text`. */
  readonly log10P: number;
  readonly verdict: Verdict;
}

export interface CopiesOptions extends Pick<GenerateOptions, 'key' | 'model' | 'apiKey'> {
  readonly readers: readonly string[];
  /** The folder for the copies and `copies.json`. If it has a set of this text, the readers are added to that. */
  readonly out: string;
  /** The document's file name, which tells its format and the copies' extension. */
  readonly name?: string;
  /** An OpenAI-compatible chat server, which is sent the text and offers the wordings. */
  readonly server?: string;
  /** Also hides a message in each sentence, which traces text that was pasted. */
  readonly message?: boolean;
  /** Aborting leaves nothing written. */
  readonly signal?: AbortSignal;
}

export interface Copies {
  readonly readers: readonly { readonly name: string; readonly file: string; readonly isNew: boolean }[];
  /** With the earlier readers. */
  readonly total: number;
  readonly choices: number;
  /** Whether the wordings are enough to trace a whole copy. */
  readonly traceable: boolean;
  readonly summary: string;
}

export interface TraceOptions extends Pick<DetectOptions, 'name'> {
  readonly key: Key;
  /** The path of `copies.json`. */
  readonly copies: string;
  /** The accepted chance of naming any innocent reader. The default is 0.0001. */
  readonly alpha?: number;
}

export type ProcessorOptions = Pick<GenerateOptions, 'key' | 'topK' | 'topP' | 'seed'>;

/** As transformers.js calls one: with each sequence's ids so far, and a tensor of the scores that follow. */
export type LogitsProcessor = <Logits extends { readonly data: unknown; readonly dims: readonly number[] }>(
  inputIds: readonly (readonly bigint[])[],
  logits: Logits,
) => Logits;
