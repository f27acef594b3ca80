// The outcome of Mark Text, in words.
import { oddsInWords, plural } from '../core/detection/wording';
import { sum } from '../core/stats/sum';
import { ENOUGH_WORDS } from './limits';
import type { Marked } from './mark-text';
import { wordsIn } from './parts';
import { countWordings } from './pick';

/** Only the detector's verdict makes it say "marked". */
export function describeMarking(marked: Marked, original: string): string {
  const { changes, report, reachedTarget, trouble } = marked;
  const [count, odds] = [plural(changes.length, 'change'), oddsInWords(report.log10P)];
  if (report.verdict !== 'marked')
    return `With ${count}, the text is still too weak to detect. ${odds} ${trouble ?? causeOfWeakness(marked, original)}`;
  return [
    changes.length === 0 ? 'The text is marked already.' : `The text is marked, with ${count}.`,
    odds,
    !reachedTarget && 'That falls short of the target.',
    trouble,
  ]
    .filter(Boolean)
    .join(' ');
}

function causeOfWeakness({ prose, choices, strikes }: Marked, original: string): string {
  const words = wordsIn(original);
  const free = sum(prose.map(({ start, end }) => wordsIn(original.slice(start, end))));
  if (free < ENOUGH_WORDS && free < 0.8 * words)
    return `Of its ${plural(words, 'word')}, ${free} may change, and a mark takes about ${ENOUGH_WORDS}. Code, headings, tables, links and quotations stay as they are.`;
  if (words < ENOUGH_WORDS) return `It has ${plural(words, 'word')}, and a mark takes about ${ENOUGH_WORDS}.`;
  const struck =
    strikes.length > 0 ? ` ${strikes.length} more would have changed a fact or the markup, or did not fit.` : '';
  return `The key had ${plural(countWordings(choices), 'other wording')} to pick from, and this text needs about ${Math.round(free / 10) * 10} different ones.${struck}`;
}
