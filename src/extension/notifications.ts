import * as vscode from 'vscode';

export type Actions = Readonly<Record<string, () => unknown>>;

/** Shows a notification without waiting for it. Names and paths in `message` cannot become links. */
export function notify(severity: 'info' | 'warning' | 'error', message: string, actions: Actions = {}): void {
  const { showInformationMessage, showWarningMessage, showErrorMessage } = vscode.window;
  const show = { info: showInformationMessage, warning: showWarningMessage, error: showErrorMessage }[severity];
  void show(withoutLinks(message), ...Object.keys(actions)).then((label) => label && actions[label]());
}

/** Notifications, progress and prompts turn `[text](command:…)` into a link that runs the command. */
export function withoutLinks(text: string): string {
  return text.replaceAll('](', ']\u200b(');
}

/** For Markdown, which links a bare address even when it is escaped. */
export function codeSpan(text: string): string {
  return `\` ${text.replaceAll('`', "'")} \``;
}

/** Labels turn `$(name)` into an icon. */
export function withoutIcons(text: string): string {
  return text.replaceAll('$(', '$\u200b(');
}

export function runCommand(id: string, ...args: unknown[]): () => Thenable<unknown> {
  return () => vscode.commands.executeCommand(id, ...args);
}

/** A cancellable progress notification, with cancellation as the signal that the rest of the code uses. */
export async function withProgress<T>(
  title: string,
  work: (signal: AbortSignal, report: (fraction: number, message: string) => void) => Promise<T>,
): Promise<T> {
  const options = { title: withoutLinks(title), location: vscode.ProgressLocation.Notification, cancellable: true };
  return vscode.window.withProgress(options, (progress, token) => {
    let shown = 0;
    return work(signalOf(token), (fraction, message) => {
      if (shown > 0 && fraction - shown < 0.002) return;
      progress.report({ increment: 100 * (fraction - shown), message });
      shown = fraction;
    });
  });
}

export function signalOf(token: vscode.CancellationToken): AbortSignal {
  const cancellation = new AbortController();
  token.onCancellationRequested(() => cancellation.abort());
  return cancellation.signal;
}
