import { plural } from '../../core/detection/wording';
import { inertLine } from '../../core/text/escapes';
import { FRAGILE, UNREADABLE } from '../../payload/wording';
import type { DocumentMessages } from '../payload/carriers';
import type { MessagesView } from './protocol';
import type { ShownDocument } from './views';

const MAX_ROWS = 50;

export function messagesView({ messages }: DocumentMessages, shown: ShownDocument): MessagesView {
  const rows = messages.slice(0, MAX_ROWS).map(({ message, key, ranges }, index) => ({
    title: `From line ${shown.lineAt(ranges[0].start)}`,
    figure: plural(ranges.length, 'packet'),
    excerpt: inertLine(message),
    note: `Key "${key.name}"`,
    intent: { kind: 'message' as const, uri: shown.uri, index },
  }));
  return {
    rows,
    count: messages.length,
    more: messages.length > MAX_ROWS ? `And ${messages.length - MAX_ROWS} more.` : undefined,
    note: messages.length > 0 ? FRAGILE : UNREADABLE,
    actions: [{ label: 'Remove Message', intent: { kind: 'command', name: 'removeMessage' } }],
  };
}
