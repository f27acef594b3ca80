import * as vscode from 'vscode';
import { plural } from '../../core/detection/wording';
import { cancelledError } from '../../core/errors';
import { withoutLinks } from '../notifications';

export interface Question {
  readonly prompt: string;
  /** In bytes, if it is known. */
  readonly capacity: number | undefined;
  /** The tooltip of a button that switches to another format. */
  readonly otherFormat: string | undefined;
}

/** Undefined if the user chose the other format. */
export function askForMessage({ prompt, capacity, otherFormat }: Question): Promise<string | undefined> {
  const box = vscode.window.createInputBox();
  box.title = 'Embed Message';
  box.prompt = withoutLinks(prompt);
  box.placeholder = "Such as a recipient's name";
  box.ignoreFocusOut = true;
  box.buttons =
    otherFormat === undefined ? [] : [{ iconPath: new vscode.ThemeIcon('settings-gear'), tooltip: otherFormat }];
  const problem = (): string | undefined => {
    const size = Buffer.byteLength(box.value);
    return capacity !== undefined && size > capacity
      ? `The message is ${plural(size, 'byte')}, and ${capacity} fit. Shorten it.`
      : undefined;
  };
  return new Promise<string | undefined>((resolve, reject) => {
    box.onDidChangeValue(() => (box.validationMessage = problem()));
    box.onDidAccept(() => box.value !== '' && problem() === undefined && resolve(box.value));
    box.onDidTriggerButton(() => resolve(undefined));
    box.onDidHide(() => reject(cancelledError()));
    box.show();
  }).finally(() => void box.dispose());
}
