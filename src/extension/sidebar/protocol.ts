// The messages between the extension and the sidebar page. The page gets finished words and numbers, and no secret.

export type ToPage = { readonly type: 'view'; readonly view: SidebarView };

export type FromPage = { readonly type: 'ready' } | { readonly type: 'act'; readonly intent: Intent };

export const SIDEBAR_COMMANDS = [
  'cancelScan',
  'checkDocument',
  'chooseModel',
  'clearScan',
  'continueWriting',
  'createKey',
  'disconnectServer',
  'exportReport',
  'generateFromPrompt',
  'importKey',
  'manageKeys',
  'openSample',
  'removeMessage',
  'scanWorkspace',
  'showLog',
  'stop',
  'toggleLiveDetection',
  'toggleWordEvidence',
] as const;

export type Intent =
  | { readonly kind: 'command'; readonly name: (typeof SIDEBAR_COMMANDS)[number] }
  | { readonly kind: 'passage' | 'message'; readonly uri: string; readonly index: number }
  | { readonly kind: 'scanned'; readonly path: string; readonly index: number };

export interface Action {
  readonly label: string;
  readonly intent: Intent;
}

export interface SidebarView {
  readonly headline: Headline;
  readonly scan?: ScanView;
  readonly map?: readonly MapSpan[];
  readonly passages?: Listing;
  readonly messages?: MessagesView;
  readonly chart?: ChartView;
  readonly keys?: readonly KeyRow[];
  readonly model: ModelView;
}

export interface Headline {
  readonly tone: 'marked' | 'plain' | 'busy' | 'error';
  readonly subject?: string;
  readonly title: string;
  readonly details: readonly string[];
  readonly figure?: string;
  readonly actions: readonly Action[];
}

/** Fractions of the checked text. */
export interface MapSpan extends Action {
  readonly from: number;
  readonly to: number;
}

export interface Listing {
  readonly rows: readonly Row[];
  readonly count: number;
  readonly more?: string;
}

export interface Row {
  readonly title: string;
  readonly figure: string;
  readonly excerpt: string;
  readonly note: string;
  readonly intent: Intent;
}

export interface ChartView {
  /** From 0 to 1. */
  readonly heights: readonly number[];
  readonly spans: readonly { readonly from: number; readonly to: number }[];
  readonly description: string;
  readonly shading: boolean;
  readonly legends: readonly Legend[];
}

export interface Legend {
  readonly swatches: readonly { readonly shade: string; readonly label: string }[];
  readonly note: string;
}

export interface KeyRow {
  readonly name: string;
  readonly tag?: string;
  readonly note: string;
  readonly result: string;
  readonly settings: string;
  /** What the other system's own detector would print. */
  readonly figures: readonly (readonly [name: string, value: string])[];
}

export interface MessagesView extends Listing {
  readonly note: string;
  readonly actions: readonly Action[];
}

export interface ScanView extends Listing {
  readonly summary: string;
  readonly progress?: string;
  readonly failures: readonly string[];
  readonly actions: readonly Action[];
}

export interface ModelView {
  readonly name: string;
  readonly device?: string;
  readonly note: string;
  readonly actions: readonly Action[];
}
