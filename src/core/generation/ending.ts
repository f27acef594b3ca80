// Ends a text where a writer would: not in mid-sentence at the limit, and not after it has begun to repeat itself.
import type { SamplingSettings } from './settings';

export interface EndingRequest {
  readonly kind: 'prose' | 'code';
  /** Earlier text. To copy it counts as repeating. */
  readonly earlier?: string;
}

export interface Ended {
  readonly text: string;
  readonly finishReason: 'stop' | 'length' | 'cancelled';
  /** It was stopped for repeating itself, and the repeat was cut off. */
  readonly looped?: true;
}

/** From this share of the limit on, the next end of a sentence or line ends the text. */
const NEAR_LIMIT = 0.75;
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
  private nearLimitAt: number | undefined;
  private found: { readonly at: number; readonly looped: boolean } | undefined;

  constructor(
    private readonly request: EndingRequest,
    { maxTokens, minTokens }: Pick<SamplingSettings, 'maxTokens' | 'minTokens'>,
  ) {
    this.nearLimitTokens = Math.max(minTokens, Math.ceil(NEAR_LIMIT * maxTokens));
    this.loops.learn(request.earlier ?? '');
  }

  /** Takes what the `tokens`th token added to the text. */
  isReached(piece: string, tokens: number): boolean {
    if (tokens >= this.nearLimitTokens) this.nearLimitAt ??= this.text.length;
    this.text += piece;
    const repeated = this.loops.add(piece);
    if (repeated >= LOOP_LENGTH[this.request.kind]) {
      this.found = { at: this.text.length - repeated, looped: true };
    } else if (this.nearLimitAt !== undefined) {
      const at = this.lastEndIn(this.text);
      if (at > 0 && at >= this.nearLimitAt) this.found = { at, looped: false };
    }
    return this.found !== undefined;
  }

  /** The part of the whole text to keep. */
  apply(text: string, finishReason: Ended['finishReason']): Ended {
    const { found } = this;
    if (found && !found.looped) return { text: text.slice(0, found.at), finishReason: 'length' };
    // A repeat may take in the full stop before it.
    if (found) return { text: this.backToEnd(text, found.at + 3, found.at), finishReason: 'stop', looped: true };
    return { text: finishReason === 'length' ? this.backToEnd(text, text.length, text.length) : text, finishReason };
  }

  /** Up to the last end before `bound`, or up to `otherwise` if that would lose most of the text. */
  private backToEnd(text: string, bound: number, otherwise: number): string {
    const at = this.lastEndIn(`${text.slice(0, bound)}${bound >= text.length ? ' ' : ''}`);
    return text.slice(0, at >= otherwise / 3 && at > 0 ? at : otherwise);
  }

  private lastEndIn(text: string): number {
    const last = [...text.matchAll(ENDS[this.request.kind])].at(-1);
    return last ? last.index + last[0].length : 0;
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
