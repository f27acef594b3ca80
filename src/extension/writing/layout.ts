// How a writer's text stands in a document.
import type { CodePlace } from '../../core/generation/code-stops';
import type { Ended } from '../../core/generation/ending';
import { codeIn } from '../../core/generation/reply-code';
import type { Role } from '../models/roles';
import { finishCode } from './finish-code';

export interface Layout {
  /** The text so far. As that grows, this only gains at its end. */
  partly(text: string): string;
  finished(ended: Ended): Promise<{ readonly text: string; readonly warning?: string }>;
  /** What keeps the last word from running into the text after it. */
  gapAfter(text: string): string;
}

const NO_CODE = 'The model wrote no code that could stand here. Try again.';
const CODE_CUT = 'The code is not complete: it reached the limit of tokens, and was cut back to where it can stop.';

/** An answer to a prompt is a paragraph of its own. Other text continues the document. */
export function layoutFor(place: CodePlace, role: Role, isAnswer: boolean): Layout {
  const { before, after, language } = place;
  const line = before.slice(before.lastIndexOf('\n') + 1);
  const newLine = `\n${role === 'code' ? line.slice(0, line.search(/\S|$/)) : ''}`;
  const lead = /\S/.test(line) ? `\n${newLine}` : '';
  const partly = (text: string): string => (isAnswer && text ? lead + text.replace(/\n(?=.)/g, newLine) : text);
  const touchesNext = (role === 'code' ? /^\w/ : /^\S/).test(after);
  const gap = isAnswer ? `\n${newLine}` : role === 'code' ? newLine : ' ';
  return {
    partly,
    gapAfter: (text) => (touchesNext && /\S$/.test(text) ? gap : ''),
    async finished({ text: written, finishReason }) {
      if (role === 'prose') return { text: partly(written) };
      // A hosted chat model's reply still has its talk.
      const code = isAnswer ? partly(codeIn(written, true, language).code) : written;
      const isWholeAnswer = isAnswer && finishReason === 'stop';
      const text = isWholeAnswer ? code : await finishCode(code, true, place);
      return { text, warning: text === '' ? NO_CODE : isAnswer && !isWholeAnswer ? CODE_CUT : undefined };
    },
  };
}
