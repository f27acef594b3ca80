// Marks a reply that nobody will review, paragraph by paragraph as it arrives. What has been passed on stays as it is.
import type { Span } from '../core/detection/report';
import { toFailure } from '../core/errors';
import type { Key } from '../core/keys/key';
import { sum } from '../core/stats/sum';
import { alignReply } from './align';
import { applyChanges, type Change, type Choice, coreOf } from './choices';
import { ENOUGH_WORDS, MAX_CHARACTERS } from './limits';
import { MAX_REPLY_CHARACTERS, SECTION_WORDS, wordingsRequest } from './mark-text';
import { partsOf, wordsIn } from './parts';
import type { Picked, PickRequest } from './pick';
import type { ProseSource } from './prose/find-prose';
import { matchesOf, without } from './spans';

export interface ReplyHooks {
  /** Sends one message to a chat model. It throws if the answer fails or is late. */
  readonly ask: (message: string) => Promise<string>;
  readonly findProse: (source: ProseSource) => Promise<readonly Span[]>;
  readonly pick: (request: PickRequest) => Promise<Picked>;
}

export type Goal = Required<Pick<PickRequest, 'target' | 'alpha'>> & { readonly key: Key };

export interface ReplyOutcome {
  readonly kind: 'marked' | 'too-short' | 'no-prose' | 'failed';
  /** Of a failure. It holds nothing of the text. */
  readonly reason?: string;
}

/** No mark fits into fewer words, so their wordings are not asked for. */
const LEAST_WORDS = { reply: 60, paragraph: 8 };
/** Wordings are asked for ahead of their turn only this far, since the target may be reached before. */
const WORDS_AHEAD = 400;
const MAX_SECTIONS = 4;
/** While more text may come, a change must add this much evidence, where the last paragraph takes any that helps. */
const PRICE_IN_MID_REPLY = 0.5;
/** A token often holds the end of one paragraph and the start of the next, which then stays as it is. */
const MAX_SPILL = 24;
/** Without a blank line for this long, any line's end will do. */
const LONG_PARAGRAPH = 1200;

const ASIDE = /<(think|thinking|reasoning|analysis|tool_call|function_calls)>[^]*?(?:<\/\1>|$)|^[^]*?<\/think>/g;
const OPENS_DATA = /^\s*(?:<think>[^]*?<\/think>\s*)?(?:\{|\[\s*["{[\d\]-])/;

interface Offer {
  readonly prose: readonly Span[];
  readonly choices: readonly Choice[];
}

const NO_OFFER: Offer = { prose: [], choices: [] };

export class GrowingReply {
  private text = '';
  private readonly changes: Change[] = [];
  /** Where the text starts that waits for the end of its paragraph. */
  private open = 0;
  private decided = 0;
  /** How much of the text the last verdict was on. */
  private checked = 0;
  private readonly frozen: Span[] = [];
  private waiters: { readonly end: number; readonly resolve: () => void }[] = [];
  private turn: Promise<void> = Promise.resolve();
  private proseWords = 0;
  private isMarked = false;
  private isAtTarget = false;
  private failure: string | undefined;
  private isAbandoned = false;

  constructor(
    private readonly goal: Goal,
    private readonly hooks: ReplyHooks,
  ) {}

  /** No change crosses from one part into the next. With `isWhole`, the text is held until `end`. */
  append(piece: string, startsPart: boolean, isWhole: boolean): Span {
    if (startsPart && this.text !== '') {
      this.freezeEnd();
      // A part may go on with a sentence, as around a citation.
      if (/\S$/.test(this.text) && /^[^\s,.;:!?)]/.test(piece)) this.text += '\n\n';
    }
    const start = this.text.length;
    this.text += piece;
    const { length } = this.text;
    if (isWhole) return { start, end: length };
    if (this.open >= MAX_CHARACTERS || this.failure !== undefined || OPENS_DATA.test(this.text.slice(0, 200))) {
      this.open = length;
      this.turn = this.turn.then(() => this.release(length));
    } else if (piece.includes('\n')) {
      const waiting = this.text.slice(this.open);
      const cut = matchesOf(waiting.length > LONG_PARAGRAPH ? /\n/g : /\n[ \t\r]*\n/g, waiting).at(-1)?.end;
      const spills = cut !== undefined && waiting.length - cut <= MAX_SPILL;
      if (spills) this.frozen.push({ start: this.open + cut, end: length });
      if (cut !== undefined) this.close(this.open + cut, false, spills ? length : undefined);
    }
    return { start, end: length };
  }

  /** Something else comes now, and must not wait for more text. Most often none follows. */
  pause(): void {
    this.freezeEnd();
    this.close(this.text.length, true);
  }

  async end(): Promise<ReplyOutcome> {
    this.pause();
    await this.turn;
    // What went by unchecked may have thinned the mark out.
    const end = Math.min(this.text.length, MAX_CHARACTERS);
    if (this.isMarked && this.checked < end) {
      [this.isMarked, this.isAtTarget] = [false, true];
      await this.decide({ start: end, end }, true, Promise.resolve(NO_OFFER)).catch((error: unknown) =>
        this.fail(error),
      );
    }
    if (this.isMarked) return { kind: 'marked' };
    if (this.failure !== undefined) return { kind: 'failed', reason: this.failure };
    if (this.proseWords >= ENOUGH_WORDS)
      return { kind: 'failed', reason: 'The wordings were too few to carry a mark.' };
    return { kind: this.proseWords === 0 ? 'no-prose' : 'too-short' };
  }

  /** Lets all that waits go on as it is, at once. */
  abandon(): void {
    this.isAbandoned = true;
    this.release(Infinity);
  }

  /** Why wordings could not be had, if the mark is not yet in place without them. */
  get trouble(): string | undefined {
    return this.isMarked ? undefined : this.failure;
  }

  /** Settles once nothing before `end` will change any more. */
  settled(end: number): Promise<void> {
    return end <= this.decided ? Promise.resolve() : new Promise((resolve) => this.waiters.push({ end, resolve }));
  }

  original({ start, end }: Span): string {
    return this.text.slice(start, end);
  }

  /** A change goes whole into the span where it starts. */
  marked({ start, end }: Span): string {
    const own = this.changes.filter((change) => change.start >= start && change.start < end);
    const from = Math.max(start, this.changes.findLast((change) => change.start < start)?.end ?? 0);
    const moved = own.map((change) => ({ ...change, start: change.start - from, end: change.end - from }));
    return applyChanges(this.text.slice(from, end), moved).text;
  }

  /** An insertion at a part's very end would have no piece to go into. */
  private freezeEnd(): void {
    this.frozen.push({ start: this.text.length - 1, end: this.text.length + 1 });
  }

  private close(end: number, isLast: boolean, released: number = end): void {
    const span = { start: this.open, end: Math.min(end, MAX_CHARACTERS) };
    this.open = end;
    if (span.start >= span.end) return void (this.turn = this.turn.then(() => this.release(released)));
    const isNear = wordsIn(this.text.slice(this.decided, span.start)) < WORDS_AHEAD;
    const early = !this.isAtTarget && isNear ? this.offerFor(span, isLast) : undefined;
    this.turn = this.turn.then(async () => {
      await this.decide(span, isLast, early).catch((error: unknown) => this.fail(error));
      this.release(released);
    });
  }

  private async decide(span: Span, isLast: boolean, early: Promise<Offer> | undefined): Promise<void> {
    if (this.isAbandoned) return;
    const before = this.marked({ start: 0, end: span.start });
    const [text, shift] = [before + this.original(span), before.length - span.start];
    const moved = <T extends Span>(each: T, by: number): T => ({ ...each, start: each.start + by, end: each.end + by });
    const pick = ({ prose, choices }: Offer): Promise<Picked> =>
      this.hooks.pick({
        ...this.goal,
        text,
        editable: prose.map((each) => moved(each, shift)),
        choices: choices.map((each) => moved(each, shift)),
        leastPrice: isLast ? undefined : PRICE_IN_MID_REPLY,
      });
    let picked = this.isAtTarget ? await pick(NO_OFFER) : undefined;
    if (!picked?.reachedTarget) {
      const offer = await (early ?? this.offerFor(span, isLast));
      if (this.proseWords === 0) return;
      picked = await pick(offer);
      // A model lists other wordings each time, so one more request often makes up what is missing.
      const isWorthAgain = isLast && offer.choices.length > 0 && this.proseWords >= ENOUGH_WORDS;
      if (picked.report.verdict !== 'marked' && isWorthAgain) {
        const more = await this.choicesFor(span, offer.prose).catch(() => []);
        picked = await pick({ ...offer, choices: [...offer.choices, ...more] });
      }
    }
    if (this.isAbandoned) return;
    [this.isMarked, this.isAtTarget] = [picked.report.verdict === 'marked', picked.reachedTarget];
    this.checked = span.end;
    // Changes that end in no mark would only be a risk to the meaning.
    if (this.isMarked || (!isLast && this.failure === undefined))
      this.changes.push(...picked.changes.map((change) => moved(coreOf(change, text), -shift)));
  }

  /** It never rejects. */
  private async offerFor(span: Span, isLast: boolean): Promise<Offer> {
    const whole = this.text.slice(0, span.end);
    if (this.failure !== undefined || this.isAbandoned || OPENS_DATA.test(whole)) return NO_OFFER;
    try {
      const source = { text: this.original(span), before: whole.slice(0, span.start), languageId: 'markdown' };
      const found = (await this.hooks.findProse(source)).map(({ start, end }) => ({
        start: span.start + start,
        end: span.start + end,
      }));
      const readable = without(found, matchesOf(ASIDE, whole));
      const words = sum(readable.map((each) => wordsIn(this.original(each))));
      this.proseWords += words;
      const isWorthAsking = words >= LEAST_WORDS.paragraph && (!isLast || wordsIn(whole) >= LEAST_WORDS.reply);
      return {
        prose: without(readable, this.frozen),
        choices: isWorthAsking ? await this.choicesFor(span, readable) : [],
      };
    } catch (error) {
      this.fail(error);
      return NO_OFFER;
    }
  }

  private async choicesFor({ end }: Span, prose: readonly Span[]): Promise<Choice[]> {
    const text = this.text.slice(0, end);
    const offered = partsOf(text, SECTION_WORDS, prose)
      .slice(0, MAX_SECTIONS)
      .map(async (part) => {
        const answer = await this.hooks.ask(wordingsRequest(this.original(part), true));
        return alignReply(text, part, answer.slice(0, MAX_REPLY_CHARACTERS));
      });
    return (await Promise.all(offered)).flat();
  }

  private fail(error: unknown): void {
    this.failure ??= toFailure(error).message;
  }

  private release(end: number): void {
    this.decided = Math.max(this.decided, end);
    for (const waiter of this.waiters) if (waiter.end <= this.decided) waiter.resolve();
    this.waiters = this.waiters.filter((waiter) => waiter.end > this.decided);
  }
}
