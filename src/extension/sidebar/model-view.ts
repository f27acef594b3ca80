import { type Key, serverMarkOf } from '../../core/keys/key';
import { DEVICE_NAMES } from '../../engines/local/devices';
import type { ModelState } from '../../worker/protocol';
import { action, type Action, type DetailsView, type ModelView } from './protocol';

export interface Activity {
  /** Such as "Writing". */
  readonly doing: string | undefined;
  readonly hasEditor: boolean;
}

/** The part that is always in sight, and what folds away. */
export interface WriterView {
  readonly model: ModelView;
  readonly diagnostics?: DetailsView['groups'][number];
}

export function serverView(
  url: string,
  model: string | undefined,
  key: Key | undefined,
  activity: Activity,
): WriterView {
  const host = URL.canParse(url) ? new URL(url).host : 'a server';
  return {
    model: viewOf(`${model ?? 'The model'} on ${host}`, 'Server', action('Disconnect', 'disconnectServer'), activity),
    diagnostics: { title: 'Server', figures: [], note: describeMarking(key) },
  };
}

export function chatView(model: string, activity: Activity): WriterView {
  const note = 'It drafts the text and offers other wordings. The key picks among them here, and is never sent.';
  return {
    model: viewOf(model || 'A chat model', 'Chat model', action('Choose Model', 'chooseModel'), activity),
    diagnostics: { title: 'Chat model', figures: [], note },
  };
}

function describeMarking(key: Key | undefined): string {
  if (key && serverMarkOf(key)) return `Marked by the server's own ${key.scheme} watermark, which is tested first.`;
  return "Marked here, from the server's likeliest tokens, so the key stays on this machine. That takes a request for every token or two.";
}

export function modelView(name: string, isOnDisk: boolean, state: ModelState, activity: Activity): WriterView {
  const view = (status: string): ModelView => viewOf(name, status, action('Choose Model', 'chooseModel'), activity);
  switch (state.phase) {
    case 'unloaded':
      return { model: view(isOnDisk ? 'Loads when you write' : 'Not downloaded yet') };
    case 'loading':
      return { model: { ...view(''), status: state.device ? `Trying ${DEVICE_NAMES[state.device]}…` : 'Loading…' } };
    case 'ready': {
      const { device, quantisation, reason } = state.loaded;
      const figures = [
        ['Device', DEVICE_NAMES[device]],
        ['Weights', quantisation],
      ] as const;
      return { model: view('Ready'), diagnostics: { title: 'Model', figures, note: reason } };
    }
  }
}

function viewOf(name: string, status: string, change: Action, { doing, hasEditor }: Activity): ModelView {
  if (doing) return { name, change, status: `${doing}…`, isBusy: true, actions: [action('Stop', 'stop')] };
  const actions = hasEditor
    ? [action('Continue Writing', 'continueWriting'), action('Prompt…', 'generateFromPrompt')]
    : [action('Generate from Prompt', 'generateFromPrompt')];
  return { name, change, status, isBusy: false, actions };
}
