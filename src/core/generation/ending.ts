// Ends a text where a writer would: not in mid-sentence at the limit, and not after it has begun to repeat itself.
import { CodeReader } from './code-stops';
import type { Prompt } from './prompt';
import type { SamplingSettings } from './settings';

export interface EndingRequest {
  readonly kind: 'prose' | 'code';
  /** Of code, as VS Code names it. */
  readonly language?: string;
  /** Earlier text. To copy it counts as repeating. */
  readonly earlier?: string;
  /**
   * What has been passed on cannot be taken back, as on standard output. So whatever may yet be cut off is held back,
   * and repeats are let be.
   */
  readonly isIrrevocable?: boolean;
}

/** For a text that goes to a program. One that is asked to fill its limit exactly is left as long as that. */
export function endingOfStream(
  { minTokens = 0, maxTokens = Infinity }: Partial<SamplingSettings>,
  isCode: boolean = false,
): EndingRequest | undefined {
  return minTokens < maxTokens ? { kind: isCode ? 'code' : 'prose', isIrrevocable: true } : undefined;
}

export interface Ended {
  readonly text: string;
  readonly finishReason: 'stop' | 'length' | 'cancelled';
  /** It was stopped for repeating itself, and the repeat was cut off. */
  readonly looped?: true;
}

/** From this share of the limit on, the next end of a sentence or line ends the text. */
const NEAR_LIMIT = 0.75;
/** No text is cut back to less than this share of it. */
const LEAST_KEPT = 1 / 3;
/** A loop is this many characters in a row that hold nothing new. Code repeats more by nature. */
const LOOP_LENGTH = { prose: 100, code: 240 };
/** Text is new where this many characters in a row have not been seen together. */
const SHINGLE = 16;

const NOT_AFTER_ABBREVIATION = /(?<!(?:^|[\s(])(?:\p{Lu}|Mrs?|Ms|Dr|Prof|St|No|vs|e\.g|i\.e|U\.S)|^[ \t]*\d+)/u.source;
const CLOSERS = /["'”’»)\]*_」』]*/u.source;
const SENTENCE_END = `(?:${NOT_AFTER_ABBREVIATION}\\.|[!?…؟।])${CLOSERS}(?=\\s)|[。！？]${CLOSERS}`;
/** A line that opens a block, a list or a section promises more. */
const ENDS = {
  prose: new RegExp(
    `${SENTENCE_END}|^(?![ \\t]*(?:#|\\d+\\.[ \\t]*$)).*[^\\s:,;({[](?<!:\\*\\*)(?=[ \\t]*\\r?\\n)`,
    'gmu',
  ),
  code: /[^\s:,({[\\=+&|](?=[ \t]*\r?\n)/gu,
};

/** Is told of each token, and says when to stop. */
export class Ending {
  private text = '';
  private readonly loops = new LoopFinder();
  private readonly nearLimitTokens: number;
  private readonly leastTokens: number;
  private nearLimitAt: number | undefined;
  /** How long the text was at `leastTokens`. */
  private leastLength: number | undefined;
  /** The last end of a sentence or line so far. */
  private lastEnd = 0;
  /** How much of the text has been passed on. */
  private passed = 0;
  private readonly code: CodeReader | undefined;
  private found: { readonly at: number; readonly why: 'near-limit' | 'looped' | 'left-block' } | undefined;

  constructor(
    private readonly request: EndingRequest,
    prompt: Prompt,
    { maxTokens, minTokens }: Pick<SamplingSettings, 'maxTokens' | 'minTokens'>,
  ) {
    // Code that was asked for may yet come to its own end.
    const isAskedFor = request.kind === 'code' && prompt.kind === 'chat';
    this.nearLimitTokens = isAskedFor ? Infinity : Math.max(minTokens, Math.ceil(NEAR_LIMIT * maxTokens));
    this.leastTokens = Math.ceil(LEAST_KEPT * maxTokens);
    if (request.kind === 'code' && prompt.kind === 'document') this.code = new CodeReader({ ...prompt, ...request });
    this.loops.learn(request.earlier ?? '');
  }

  /** Takes what the `tokens`th token added to the text. */
  isReached(piece: string, tokens: number): boolean {
    if (tokens >= this.nearLimitTokens) this.nearLimitAt ??= this.text.length;
    this.text += piece;
    if (tokens >= this.leastTokens) this.leastLength ??= Math.max(1, this.text.length);
    this.lastEnd = this.lastEndIn(this.text, this.lastEnd);
    const repeated = this.request.isIrrevocable ? 0 : this.loops.add(piece);
    const leavesAt = this.code?.read(this.text, false).leavesAt;
    if (leavesAt !== undefined) {
      this.found = { at: leavesAt, why: 'left-block' };
    } else if (repeated >= LOOP_LENGTH[this.request.kind]) {
      this.found = { at: this.text.length - repeated, why: 'looped' };
    } else if (this.lastEnd > 0 && this.lastEnd >= (this.nearLimitAt ?? Infinity)) {
      this.found = { at: this.lastEnd, why: 'near-limit' };
    }
    return this.found !== undefined;
  }

  /** How much of the text may be passed on by now. */
  release(): number {
    const mayBeCut = this.request.isIrrevocable && this.lastEnd >= (this.leastLength ?? Infinity);
    return (this.passed = Math.max(this.passed, mayBeCut ? this.lastEnd : this.text.length));
  }

  /** The part of the whole text to keep. */
  apply(text: string, finishReason: Ended['finishReason']): Ended {
    const ended = this.cut(text, finishReason);
    return this.request.isIrrevocable
      ? { ...ended, text: text.slice(0, Math.max(ended.text.length, this.passed)) }
      : ended;
  }

  private cut(text: string, finishReason: Ended['finishReason']): Ended {
    const { at = 0, why } = this.found ?? {};
    if (why === 'near-limit') return { text: text.slice(0, at), finishReason: 'length' };
    if (why === 'left-block') return { text: text.slice(0, at).trimEnd(), finishReason: 'stop' };
    // A repeat may take in the full stop before it.
    if (why === 'looped') return { text: this.backToEnd(text, at + 3, at), finishReason: 'stop', looped: true };
    return { text: finishReason === 'length' ? this.backToEnd(text, text.length, text.length) : text, finishReason };
  }

  /** Up to the last end before `bound`, or up to `otherwise` if that would lose most of the text. */
  private backToEnd(text: string, bound: number, otherwise: number): string {
    const at = this.lastEndIn(`${text.slice(0, bound)}${bound >= text.length ? ' ' : ''}`);
    return text.slice(0, at >= LEAST_KEPT * otherwise && at > 0 ? at : otherwise);
  }

  /** Or else `from`, an end that is known. */
  private lastEndIn(text: string, from: number = 0): number {
    const lineStart = text.lastIndexOf('\n', from) + 1;
    const last = [...text.slice(lineStart).matchAll(ENDS[this.request.kind])].at(-1);
    return last ? lineStart + last.index + last[0].length : from;
  }
}

class LoopFinder {
  private readonly seen = new Set<string>();
  private recent = '';
  private repeated = 0;

  learn(text: string): void {
    this.add(text);
    [this.recent, this.repeated] = ['', 0];
  }

  /** Returns how many characters at the end of the text hold nothing new. */
  add(piece: string): number {
    for (const codeUnit of piece.split('')) {
      // A list that repeats one item still counts up.
      if (/\d/.test(codeUnit) && /\n[ \t]*$/.test(this.recent)) {
        if (this.repeated > 0) this.repeated++;
        continue;
      }
      this.recent = (this.recent + codeUnit).slice(-SHINGLE);
      this.repeated = this.seen.has(this.recent) ? Math.max(SHINGLE, this.repeated + 1) : 0;
      if (this.recent.length === SHINGLE) this.seen.add(this.recent);
    }
    return this.repeated;
  }
}
