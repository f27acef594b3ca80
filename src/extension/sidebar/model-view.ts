import { DEVICE_NAMES } from '../../engines/local/devices';
import type { ModelState } from '../../worker/protocol';
import type { Action, ModelView } from './protocol';
import { action } from './views';

export interface Activity {
  readonly busy: boolean;
  readonly hasDocument: boolean;
}

function actionsFor({ busy, hasDocument }: Activity, change: Action): Action[] {
  const write = hasDocument
    ? action('Continue Writing', 'continueWriting')
    : action('Generate from Prompt', 'generateFromPrompt');
  return busy ? [action('Stop', 'stop')] : [write, change];
}

export function serverView(url: string, model: string | undefined, marking: string, activity: Activity): ModelView {
  const host = URL.canParse(url) ? new URL(url).host : 'a server';
  return {
    name: `${model ?? 'The model'} on ${host}`,
    device: 'Server',
    note: marking,
    actions: actionsFor(activity, action('Disconnect', 'disconnectServer')),
  };
}

export function modelView(name: string, state: ModelState, activity: Activity): ModelView {
  const actions = actionsFor(activity, action('Choose Model', 'chooseModel'));
  switch (state.phase) {
    case 'unloaded':
      return { name, actions, note: 'Not loaded. It loads when you write; checking needs no model.' };
    case 'loading':
      return { name, actions, note: state.device ? `Trying ${DEVICE_NAMES[state.device]}…` : 'Loading…' };
    case 'ready': {
      const { device, quantisation, reason } = state.loaded;
      return { name: `${name} (${quantisation})`, actions, device: DEVICE_NAMES[device], note: reason };
    }
  }
}
