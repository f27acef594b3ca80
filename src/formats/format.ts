import type { ExtractedText } from '../core/text/document';
import type { MappedText } from '../core/text/mapped-text';
import { SignMemory } from '../core/text/versions';
import type { Allowance } from './allowance';

interface Format<Reader> {
  readonly name: string;
  readonly extensions: readonly string[];
  /** Matches how such a file starts, so that renamed files and standard input work. */
  readonly signature?: RegExp;
  readonly load: () => Promise<Reader>;
}

/** A text file with markup. Offsets stay in its source. */
export interface Markup extends Format<MarkupReader> {
  /** VS Code's names for it. */
  readonly languages?: readonly string[];
  /** Other files may be attached to it. */
  readonly holdsFiles?: true;
  /** The encoding that a file declares in its first bytes, which are given as Latin-1. */
  readonly encodingIn?: (head: string) => string | undefined;
}

export type MarkupReader = (source: string, file: FileContext) => MappedText | Promise<MappedText>;

/** A file that is not read as text. Offsets are in the text that is taken out of it. */
export interface Packaged extends Format<PackageReader> {
  /** What a file with one of the extensions must hold in its first bytes, or else it is something else. */
  readonly needs?: RegExp;
  /** A zip is of this format, whatever its name, if it has a part that matches. */
  readonly part?: RegExp;
}

export type PackageReader = (bytes: Buffer, file: FileContext) => Promise<Pick<ExtractedText, 'text' | 'parts'>>;

/** What a reader may ask about the file that it reads. */
export interface FileContext {
  readonly name: string;
  /** The one that the user named. */
  readonly encoding?: string;
  /** A reader spends from it whatever it unpacks. */
  readonly allowance: Allowance;
  /** Present for a document that is being edited. */
  readonly memory?: Memory;
  /** Tells the user, in a sentence, of a part that could not be read. */
  readonly noteUnread: (sentence: string) => void;
  /** Reads a file inside this one. If that fails, the cause is noted and the text is empty. */
  readonly readInner: (contents: Buffer | string, name: string) => Promise<MappedText>;
}

/** What was made of the parts of a document's last version, by their text. A part that is not kept again is forgotten. */
export class Memory {
  readonly signs = new SignMemory();
  private last = new Map<string, unknown>();
  private current = new Map<string, unknown>();

  startVersion(): void {
    this.signs.startVersion();
    [this.last, this.current] = [this.current, new Map<string, unknown>()];
  }

  recall(part: string): unknown {
    return this.last.get(part);
  }

  keep(part: string, made: unknown): void {
    this.current.set(part, made);
  }
}
