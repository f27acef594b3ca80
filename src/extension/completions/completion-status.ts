import * as vscode from 'vscode';
import type { Report } from '../../core/detection/report';
import type { Failure } from '../../core/errors';
import type { CurrentEditor } from '../current-editor';
import { onSettingsChange, settings } from '../settings';

/** How the last request for a suggestion went. */
export type Outcome =
  | {
      readonly kind:
        | 'ready'
        | 'working'
        | 'no-context'
        | 'busy'
        | 'needs-download'
        | 'needs-key'
        | 'out-of-time'
        | 'nothing-to-add'
        | 'unfinished';
    }
  | { readonly kind: 'suggested'; readonly greedy: boolean; readonly verdict: Report['verdict'] | undefined }
  | { readonly kind: 'failed'; readonly failure: Failure };

type Status = readonly [text: string, tooltip: string, command?: string];

/** Shown while suggestions are on for the document, or after one was asked for by hand. */
export class CompletionStatus implements vscode.Disposable {
  private readonly item = vscode.window.createStatusBarItem(
    'filigree.completions',
    vscode.StatusBarAlignment.Right,
    101,
  );
  private readonly listeners: vscode.Disposable;

  constructor(private readonly current: CurrentEditor) {
    this.item.name = 'Filigree Suggestions';
    const reset = (): void => this.reset();
    this.listeners = vscode.Disposable.from(current.onDidChange(reset), onSettingsChange('completions', reset));
    reset();
  }

  show(outcome: Outcome): void {
    const { item } = this;
    [item.text, item.tooltip, item.command = 'filigree.toggleCompletions'] = describe(outcome);
    item.accessibilityInformation = { label: `Filigree: ${item.text.replace(/^\S+ /, '')}`, role: 'button' };
    item.show();
  }

  reset(): void {
    const document = this.current.editor?.document;
    if (document && settings.completions(document).enabled) this.show({ kind: 'ready' });
    else this.item.hide();
  }

  dispose(): void {
    this.listeners.dispose();
    this.item.dispose();
  }
}

function describe(outcome: Outcome): Status {
  const none = (why: string, tooltip: string, command?: string): Status => [
    `$(info) No suggestion: ${why}`,
    tooltip,
    command,
  ];
  const byHand = 'filigree.suggestCompletion';
  switch (outcome.kind) {
    case 'ready':
      return ['$(sparkle) Suggestions', 'Filigree suggests marked text as you type. Click to change that.'];
    case 'working':
      return ['$(loading~spin) Suggesting…', 'Typing cancels it.'];
    case 'no-context':
      return none('nothing to continue', 'Type a few words first.');
    case 'busy':
      return none('the model is busy', 'Another Filigree command is using it. Click to stop that.', 'filigree.stop');
    case 'needs-download':
      return none('model not downloaded', 'Click to download it. Filigree asks first.', byHand);
    case 'needs-key':
      return none('no key to write with', 'Click to choose one.', byHand);
    case 'out-of-time':
      return none(
        'out of time',
        'The model was still loading or reading, and keeps what it has read. Click to ask with no time limit.',
        byHand,
      );
    case 'nothing-to-add':
      return none('nothing to add', 'The model would end the line or the block here.');
    case 'unfinished':
      return none('unfinished code', 'The model came to no place where the code can stop. Click to ask again.', byHand);
    case 'failed':
      return [`$(warning) No suggestion: failed`, outcome.failure.message, byHand];
    case 'suggested':
      if (outcome.greedy)
        return ['$(warning) Suggested, with no mark', 'Temperature 0 or top-k 1 leaves the model no choice.'];
      if (outcome.verdict === 'marked')
        return ['$(sparkle) Suggested, marked', 'This suggestion can be detected by itself.'];
      return [
        '$(sparkle) Suggested, too short to detect alone',
        'It is marked, and the suggestions that you accept add up.',
      ];
  }
}
