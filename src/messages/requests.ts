// What a front end asks for when a message goes into a file or comes out of one.
import type { Key } from '../core/keys/key';
import type { AudioCapacity, AudioEmbedding, ClassicSettings } from './audio';
import type { Capacity } from './text';
import type { Params } from './textwatermark';

export interface Input {
  /** With `bytes`, it only names them. */
  readonly path: string;
  /** Text that came through a pipe. */
  readonly bytes?: Uint8Array;
  readonly encoding?: string;
  readonly languageId?: string;
}

export interface Output {
  /** With none, text comes back as bytes. */
  readonly path: string | undefined;
  readonly overwriteInput: boolean;
}

/** `classic` chooses that method for audio, and `params` chooses textwatermark's format for text. */
export interface Format {
  readonly classic?: Partial<ClassicSettings>;
  readonly params?: Params;
}

export interface CapacityRequest extends Format {
  readonly input: Input;
}

export interface EmbedRequest extends CapacityRequest {
  readonly output: Output;
  readonly message: string;
  readonly key: Key | undefined;
}

export interface ReadRequest extends CapacityRequest {
  readonly keys: readonly Key[];
}

export interface RemoveRequest {
  readonly input: Input;
  readonly output: Output;
}

export interface Warned {
  /** One for each part of the file that could not be read. */
  readonly warnings?: readonly string[];
}

export type FileCapacity =
  | ({ readonly medium: 'text' } & Capacity)
  | ({ readonly medium: 'audio' } & AudioCapacity & Warned)
  | { readonly medium: 'textwatermark'; readonly fits: boolean };

export interface SavedText {
  /** If there was no output path. */
  readonly content?: Uint8Array;
  /** The input's legacy encoding, if the result had to be UTF-8. */
  readonly convertedFrom?: string;
}

export type FileEmbedding =
  | ({ readonly medium: 'text'; readonly packets: number; readonly packetsNeeded: number } & SavedText)
  | ({ readonly medium: 'audio' } & AudioEmbedding & Warned)
  | ({ readonly medium: 'textwatermark' } & SavedText);

export interface FileMessage {
  readonly message: string;
  readonly method: 'text' | 'textwatermark' | 'shaped' | 'classic';
  readonly key?: string;
  readonly fingerprint?: string;
  readonly packets?: number;
  readonly rawBitErrorRate?: number;
}

export interface FileMessages extends Warned {
  readonly medium: 'text' | 'audio';
  readonly messages: readonly FileMessage[];
  /** Runs of carrier characters, readable or not. */
  readonly carriers: number;
}
