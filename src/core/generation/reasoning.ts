// Reasoning models think aloud before they answer. That is switched off where it can be, and otherwise left out.

/** What chat templates take for "do not think", or failing that for "think briefly". */
export const NO_THINKING = { enable_thinking: false, thinking: false, reasoning_effort: 'low' };

const HARMONY_CHANNEL = '<|channel|>';
const BLOCKS: readonly { readonly opener: string; readonly closer: RegExp }[] = [
  { opener: '<think>', closer: /<\/think>/ },
  { opener: '[THINK]', closer: /\[\/THINK\]/ },
  { opener: '<|channel>', closer: /<channel\|>/ },
  // In gpt-oss's harmony format, every message before the one on the final channel is reasoning.
  { opener: HARMONY_CHANNEL, closer: /<\|channel\|>\s*final\b.*?<\|message\|>/ },
];
/** Longer than any closer. */
const RECENT_CHARACTERS = 200;

/** Harmony has no switch, but a prompt that has opened the final channel leaves no room to think. */
export function skipThinking(rendered: string): string {
  return rendered.endsWith('<|start|>assistant') ? `${rendered}${HARMONY_CHANNEL}final<|message|>` : rendered;
}

export function opensReasoning(token: string): boolean {
  return BLOCKS.some(({ opener }) => token.trim() === opener);
}

/** Whether a special token is a part of the model's reasoning, and not the end of its turn. */
export function framesReasoning(token: string, isThinking: boolean): boolean {
  if (!isThinking) return opensReasoning(token);
  return /^<\|(channel|message|start|end|constrain)\|>$/.test(token) || BLOCKS.some(({ closer }) => closer.test(token));
}

/** Passes a model's output on, without the reasoning at its start. Later tags are the answer's own words. */
export class ReasoningFilter {
  private phase: 'undecided' | 'thinking' | 'thought' | 'answering' = 'undecided';
  private closer = BLOCKS[0].closer;
  private held = '';

  /** Some chat templates open the block themselves, at the end of the prompt. */
  constructor(promptEnd: string = '') {
    const block = BLOCKS.find(({ opener }) => promptEnd.trimEnd().endsWith(opener));
    if (block) [this.phase, this.closer, this.held] = ['thinking', block.closer, block.opener];
  }

  get isThinking(): boolean {
    return this.phase === 'thinking';
  }

  get mayStart(): boolean {
    return this.phase === 'undecided';
  }

  /** The reasoning is over, and only white space has come since. */
  get awaitsAnswer(): boolean {
    return this.phase === 'thought';
  }

  push(piece: string): string {
    const text = this.held + piece;
    this.held = '';
    switch (this.phase) {
      case 'undecided':
        return this.decide(text);
      case 'thinking': {
        const closed = this.closer.exec(text);
        if (closed) this.phase = 'thought';
        else this.held = text.slice(-RECENT_CHARACTERS);
        return closed ? this.push(text.slice(closed.index + closed[0].length)) : '';
      }
      case 'thought':
        if (/\S/.test(text)) this.phase = 'answering';
        return text.trimStart();
      case 'answering':
        return text;
    }
  }

  flush(): string {
    return this.mayStart ? this.held : '';
  }

  private decide(text: string): string {
    const start = text.trimStart();
    const block = BLOCKS.find(({ opener }) => start.startsWith(opener));
    if (block) {
      [this.phase, this.closer] = ['thinking', block.closer];
      return this.push(start);
    }
    if (BLOCKS.some(({ opener }) => opener.startsWith(start))) this.held = start;
    else this.phase = 'answering';
    return text.slice(0, text.length - this.held.length);
  }
}

/** For an answer that has come whole. */
export function withoutReasoning(text: string): string {
  const filter = new ReasoningFilter();
  return filter.push(text) + filter.flush();
}
