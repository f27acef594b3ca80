import { action, type Action, type Task } from './protocol';

/** The ways into each of the four things that Filigree is for. */
export function tasksView(hasEditor: boolean): Task[] {
  const withEditor = (each: Action): Action[] => (hasEditor ? [each] : []);
  return [
    {
      name: 'Write',
      actions: [action('From a prompt', 'generateFromPrompt'), ...withEditor(action('Mark this text', 'markText'))],
    },
    { name: 'Check', actions: [action('A file', 'checkFile'), action('The workspace', 'scanWorkspace')] },
    { name: 'Remember', actions: [action('What tools write', 'manageRecord')] },
    {
      name: 'Share',
      actions: [...withEditor(action('Copies for readers', 'makeCopies')), action('Trace a leak', 'traceLeak')],
    },
  ];
}
