// The requests and events between a front end and the child process. The child passes calls on to its threads as they are.
import type { GivenText, SourcePart } from '../check/open-document';
import type { Made, MakeRequest } from '../copies/make';
import type { PlanRequest } from '../copies/plan';
import type { Plan as CopiesPlan } from '../copies/set';
import type { TraceRequest } from '../copies/trace';
import type { DetectOptions } from '../core/detection/detect';
import type { Passage, Report, Span, ViewName } from '../core/detection/report';
import type { WordEvidence } from '../core/detection/word-evidence';
import type { Failure } from '../core/errors';
import type { Findings, LocatedReport } from '../core/export/located-report';
import type { Origin } from '../core/export/origin';
import type { RecordTally } from '../core/export/scan-summary';
import type { TraceReport } from '../core/export/trace-result';
import type { Prompt } from '../core/generation/prompt';
import type { Generation, GenerationRequest, Writer } from '../core/generation/writer';
import type { WrittenToken } from '../core/generation/written-token';
import type { Key } from '../core/keys/key';
import type { Readable } from '../core/text/document';
import type { Device, RuledOut } from '../engines/local/devices';
import type { LoadedModel, ModelSpec } from '../engines/local/spec';
import type { ServerSpec } from '../engines/remote/spec';
import type { Plan } from '../lab/plan';
import type { LabProgress } from '../lab/progress';
import type { LabResults } from '../lab/results';
import type { Picked, PickRequest } from '../marking/pick';
import type { ProseSource } from '../marking/prose/find-prose';
import type { AudioProgress } from '../messages/audio';
import type {
  CapacityRequest,
  EmbedRequest,
  FileCapacity,
  FileEmbedding,
  FileMessages,
  ReadRequest,
  RemoveRequest,
  SavedText,
} from '../messages/requests';
import type { Capacity, Embedding, Target } from '../messages/text';
import type { Params } from '../messages/textwatermark';
import type { Entry } from '../record/contents';
import type { RecordSearch } from '../record/find-matches';
import type { Destination, Writing } from '../record/record-texts';
import type { EmbedderSpec } from '../record/embedder';
import type { Reopened, ReopenRequest } from '../scan/reopen';
import type { ScanProgress, ScanRequest } from '../scan/scan-protocol';
import type { SourceDocument } from '../sources/document';
import type { LocatedKey } from '../tokenizers/tokenizer-folder';

export interface Calls {
  /** The output is undefined when edits came for a version that the child does not hold. */
  check: { input: CheckRequest; progress: never; output: Analysis | undefined };
  checkPart: { input: PartRequest; progress: never; output: CheckResult };
  /** How many characters are left of it without its markup. */
  measure: { input: SourcePart; progress: never; output: number };
  wordEvidence: {
    input: { source: SourcePart; key: LocatedKey; variant?: string; view?: ViewName };
    progress: never;
    output: WordEvidence[];
  };
  /** Adds lines and quotes to the findings in an open document. */
  locate: { input: { origin: Origin; source: GivenText; found: Findings }; progress: never; output: LocatedReport };
  /** For a log, the progress counts all records, and has only the outcomes that are worth showing. */
  scan: { input: ScanRequest; progress: ScanProgress & { readonly tally?: RecordTally }; output: undefined };
  reopen: { input: ReopenRequest; progress: never; output: Reopened };
  suggestFields: { input: { log: SourceDocument; encoding?: string }; progress: never; output: string[] };
  deepCheck: { input: ModelCall & PartRequest; progress: number; output: CheckResult };
  deepScan: {
    input: ModelCall & { readonly request: ScanRequest };
    progress: ScanProgress | { readonly name: string; readonly fraction: number };
    output: undefined;
  };
  /** Checks a text, or a file's bytes, that no editor holds. With `ids`, it is a JSON array of token ids. */
  detect: {
    input: Pick<CheckRequest, 'keys' | 'options' | 'record'> & {
      text: string | Uint8Array;
      name?: string;
      ids?: boolean;
    };
    progress: never;
    output: LocatedReport;
  };
  record: {
    input: Destination & { writings: readonly Writing[]; embedder?: EmbedderSpec };
    progress: never;
    output: (Entry | undefined)[];
  };
  embed: { input: { spec: EmbedderSpec; sentences: readonly string[] }; progress: never; output: Float32Array[] };
  findProse: { input: ProseSource; progress: never; output: Span[] };
  pickWordings: { input: PickRequest; progress: never; output: Picked };
  planCopies: { input: PlanRequest; progress: never; output: CopiesPlan };
  makeCopies: { input: MakeRequest; progress: never; output: Made };
  trace: { input: TraceRequest; progress: never; output: TraceReport };
  prepare: { input: WriterSpec; progress: never; output: WriterInfo };
  readAhead: { input: ModelCall & { prompt: Prompt; maxTokens: number }; progress: never; output: void };
  generate: { input: WriteRequest; progress: string; output: Written };
  generateTokens: { input: WriteRequest; progress: WrittenToken; output: Written };
  lab: { input: LabCall; progress: LabProgress | { readonly warning: string }; output: LabResults };
  capacityOfText: { input: { text: string; target: Target }; progress: never; output: Capacity };
  embedInText: {
    input: { text: string; message: string; key: Key; target: Target };
    progress: never;
    output: Embedding;
  };
  readFromText: {
    input: { source: SourcePart; keys: readonly Key[]; params?: Params };
    progress: never;
    output: FileMessages;
  };
  capacityOfFile: { input: CapacityRequest; progress: never; output: FileCapacity };
  embedInFile: { input: EmbedRequest; progress: AudioProgress; output: FileEmbedding };
  readFromFile: { input: ReadRequest; progress: AudioProgress; output: FileMessages };
  removeFromFile: { input: RemoveRequest; progress: never; output: SavedText & { readonly carriers: number } };
}

/** The calls that go to the message thread. */
export const MESSAGE_METHODS = [
  'capacityOfText',
  'embedInText',
  'readFromText',
  'capacityOfFile',
  'embedInFile',
  'readFromFile',
  'removeFromFile',
] as const;

export type Method = keyof Calls;

export type Request =
  | { [M in Method]: { type: 'call'; id: number; method: M; input: Calls[M]['input'] } }[Method]
  | { type: 'cancel'; id: number }
  | { type: 'forget'; uri: string }
  /** Answers each `model` event, so that the model thread knows it has arrived before it risks a driver crash. */
  | { type: 'model-state-seen'; ruledOut: RuledOut };

export type Event =
  | { type: 'progress'; id: number; progress: Calls[Method]['progress'] }
  | { type: 'done'; id: number; output: Calls[Method]['output'] }
  | { type: 'failed'; id: number; failure: Failure }
  | { type: 'model'; state: ModelState };

export interface CheckRequest extends Omit<GivenText, 'text'> {
  readonly uri: string;
  readonly version: number;
  readonly content: { readonly text: string } | { readonly baseVersion: number; readonly edits: readonly TextEdit[] };
  readonly keys: readonly LocatedKey[];
  readonly options: DetectOptions;
  readonly record?: RecordSearch;
}

/** Edits apply in order, each to the result of the one before. */
export interface TextEdit {
  readonly offset: number;
  readonly length: number;
  readonly text: string;
}

export interface PartRequest extends Pick<CheckRequest, 'keys' | 'options' | 'record'> {
  readonly source: SourcePart;
}

export interface WriteRequest {
  readonly writer: WriterSpec;
  readonly request: Omit<GenerationRequest, 'key'> & { readonly key: LocatedKey | undefined };
  /** For the check of what was written. */
  readonly options?: DetectOptions;
}

export interface Written extends Generation {
  /** On the text by itself. Absent if it was cancelled or has no key. */
  readonly report?: Report;
  /** Why the text will not be detected by itself, if it will not. */
  readonly warning?: string;
}

export interface CheckResult {
  readonly textLength: number;
  readonly report: ShownReport;
  /** Present if the text holds carriers only as escapes, entities or the like. */
  readonly encoded?: ShownMessages;
  /** Evidence along the text: in a passage under its own key, and elsewhere under the strongest. */
  readonly profile: readonly number[];
}

export interface ShownReport extends Findings, Pick<Readable, 'repairedFrom' | 'unread'> {
  /** A passage has an excerpt where its source would be hard to read. */
  readonly passages: readonly (Passage & { readonly excerpt?: string })[];
}

/** The runs of carriers in a text, and what they say. */
export interface ShownMessages {
  readonly runs: readonly Span[];
  readonly messages: readonly {
    readonly message: string;
    readonly key: { readonly name: string };
    readonly ranges: readonly Span[];
  }[];
}

export interface Analysis extends CheckResult {
  readonly uri: string;
  readonly version: number;
}

export interface ModelCall {
  readonly kind: 'local';
  readonly model: ModelSpec;
  /** The model is unloaded after this long without a call. */
  readonly idleMs: number;
}

/** Who writes: the local model, or a server. */
export type WriterSpec = ModelCall | { readonly kind: 'server'; readonly server: ServerSpec };

export interface LabCall {
  readonly plan: Plan;
  readonly writer: WriterSpec;
  /** The writer judges if no other does. */
  readonly judge: WriterSpec | undefined;
}

export interface WriterInfo extends Pick<Writer, 'name' | 'tokenizerFolder'> {
  /** Known for a local model only. */
  readonly contextLength?: number;
}

export type ModelState =
  | { readonly phase: 'unloaded' }
  /** The front end rules the device out if its trial outlasts `limitMs`. */
  | { readonly phase: 'loading'; readonly device?: Device; readonly limitMs?: number }
  | { readonly phase: 'ready'; readonly loaded: LoadedModel };
