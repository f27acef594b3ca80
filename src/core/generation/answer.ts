import { FiligreeError, hasCode } from '../errors';
import { Ending } from './ending';
import { framesReasoning, ReasoningFilter } from './reasoning';
import { codeIn } from './reply-code';
import type { SamplingSettings } from './settings';
import { StopFilter } from './text-stream';
import type { Generation, GenerationHooks, GenerationRequest } from './writer';

/** Reasoning does not count against the answer's limit, so it has its own. */
const MAX_REASONING_TOKENS = 4096;
const THINK_TAGS = ['<think>', '</think>'];

export interface AnswerPlan extends Pick<GenerationRequest, 'prompt' | 'ending'> {
  readonly settings: Pick<SamplingSettings, 'stop' | 'maxTokens' | 'minTokens'>;
  /** How the chat template's prompt ends, if that is known. */
  readonly templateEnd?: string;
}

export type Outcome = Omit<Generation, 'promptTokens' | 'greedy' | 'memory'>;

/** A text as it is written, by whatever writer. It leaves out reasoning, and decides when the text is over. */
export class Answer {
  tokens = 0;
  reasoningTokens = 0;
  /** By a stop string, or because it looks finished. */
  isStopped = false;
  readonly reasoning: ReasoningFilter;
  private text = '';
  /** How much of `text` the caller has heard. */
  private passed = 0;
  /** All that a model has said, if it was asked for code and only that is wanted. */
  private reply: string | undefined;
  private readonly stops: StopFilter;
  private readonly ending: Ending | undefined;

  constructor(
    private readonly plan: AnswerPlan,
    private readonly onText?: GenerationHooks['onText'],
  ) {
    const { prompt, settings, ending, templateEnd } = plan;
    // A reasoning model may also turn to thinking in the middle of a document.
    const strayTags = prompt.kind === 'document' && !prompt.before.includes('think>') ? THINK_TAGS : [];
    this.reasoning = new ReasoningFilter(prompt.kind === 'chat' ? templateEnd : '');
    this.stops = new StopFilter([...settings.stop, ...strayTags]);
    this.ending = ending && new Ending(ending, prompt, settings);
    if (ending?.kind === 'code' && prompt.kind === 'chat') this.reply = '';
  }

  /** How many more tokens it takes. */
  get room(): number {
    if (this.isStopped) return 0;
    return this.reasoning.isThinking || this.reasoning.awaitsAnswer
      ? MAX_REASONING_TOKENS - this.reasoningTokens
      : this.plan.settings.maxTokens - this.tokens;
  }

  /** How many more tokens it needs before the model may end it. */
  get shortfall(): number {
    const { minTokens, maxTokens } = this.plan.settings;
    return Math.max(0, Math.min(minTokens, maxTokens) - this.tokens);
  }

  /** Takes a token's text, and returns what that added to the answer. */
  add(piece: string): string {
    const kept = this.reasoning.push(piece);
    if (this.reasoning.isThinking || this.reasoning.awaitsAnswer) {
      this.reasoningTokens++;
      return '';
    }
    const added = this.append(this.stops.push(kept), false);
    this.tokens++;
    const isReached = this.ending?.isReached(added, this.tokens) === true;
    this.isStopped ||= this.stops.stopped || isReached;
    this.pass(this.text.slice(this.passed, this.ending?.release()));
    return added;
  }

  /** A special token adds no text, but may frame reasoning, or be named by a stop string. */
  addSpecial(spelling: string): string {
    const { isThinking, mayStart } = this.reasoning;
    if ((isThinking || mayStart) && framesReasoning(spelling, isThinking)) return this.add(spelling);
    if (spelling) this.stops.stopText = this.plan.settings.stop.find((stop) => stop.includes(spelling));
    return this.add('');
  }

  /** `produce` adds tokens while there is room, and returns whether the model itself ended the text. */
  async complete(produce: () => Promise<boolean>): Promise<Outcome> {
    const started = performance.now();
    const finishReason = await produce().then(
      (hasEnded) => (hasEnded || this.isStopped ? 'stop' : 'length'),
      (error: unknown) => {
        if (hasCode(error, 'cancelled')) return 'cancelled' as const;
        throw error;
      },
    );
    if (finishReason !== 'cancelled' && (this.reasoning.isThinking || this.reasoning.awaitsAnswer))
      throw onlyReasoningError();
    const rest = this.stops.stopped ? '' : this.stops.push(this.reasoning.flush());
    this.append(rest + this.stops.flush(), true);
    const ended = this.ending?.apply(this.text, finishReason) ?? { text: this.text, finishReason };
    this.pass(ended.text.slice(this.passed));
    return {
      ...ended,
      tokens: this.tokens,
      stopText: this.stops.stopText,
      seconds: (performance.now() - started) / 1000,
    };
  }

  /** Returns what the text has gained. */
  private append(piece: string, isLast: boolean): string {
    const { length } = this.text;
    if (this.reply === undefined) {
      this.text += piece;
    } else {
      const { code, isOver } = codeIn((this.reply += piece), isLast, this.plan.ending?.language);
      this.text = code;
      this.isStopped ||= isOver;
    }
    return this.text.slice(length);
  }

  private pass(piece: string): void {
    this.passed += piece.length;
    if (piece) this.onText?.(piece);
  }
}

function onlyReasoningError(): FiligreeError {
  return new FiligreeError(
    'bad-input',
    'The model reasoned and came to no answer. Try again, or choose a model whose thinking can be switched off.',
  );
}
