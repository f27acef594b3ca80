// The messages between the extension and the sidebar page. The page gets finished words and numbers, and no secret.

export type ToPage = { readonly type: 'view'; readonly view: SidebarView };

export type FromPage = { readonly type: 'ready' } | { readonly type: 'act'; readonly intent: Intent };

export const SIDEBAR_COMMANDS = [
  'checkDocument',
  'checkFile',
  'chooseModel',
  'closeTrace',
  'continueWriting',
  'createKey',
  'disconnectServer',
  'exportReport',
  'exportTrace',
  'findRewordings',
  'generateFromPrompt',
  'importBackup',
  'importKey',
  'makeCopies',
  'manageKeys',
  'manageRecord',
  'markText',
  'nextPassage',
  'openSample',
  'removeMessage',
  'scanWorkspace',
  'showLog',
  'stop',
  'toggleLiveDetection',
  'toggleWordEvidence',
  'traceLeak',
] as const;

export type Intent =
  | { readonly kind: 'command'; readonly name: (typeof SIDEBAR_COMMANDS)[number] }
  | { readonly kind: 'passage' | 'message' | 'match'; readonly uri: string; readonly index: number }
  | { readonly kind: 'key'; readonly fingerprint: string };

export interface Action {
  readonly label: string;
  readonly intent: Intent;
}

export function action(label: string, name: (typeof SIDEBAR_COMMANDS)[number]): Action {
  return { label, intent: { kind: 'command', name } };
}

/** The id of one of our theme colours, without the `filigree.` before it. */
export type Colour = string;

export interface SidebarView {
  /** The page scrolls to its top when this changes. */
  readonly uri?: string;
  readonly trace?: TraceView;
  readonly headline: Headline;
  readonly notices?: readonly Notice[];
  readonly messages?: NotedListing;
  readonly matches?: NotedListing;
  readonly chart?: ChartView;
  readonly passages?: Listing;
  readonly tasks: readonly Task[];
  readonly keys?: readonly KeyRow[];
  readonly details?: DetailsView;
  readonly model: ModelView;
}

export interface Headline {
  readonly tone: 'found' | 'plain' | 'busy' | 'error';
  readonly colour?: Colour;
  readonly subject?: string;
  readonly tag?: string;
  readonly title: string;
  readonly details: readonly string[];
  readonly caveats?: readonly string[];
  readonly actions: readonly Action[];
}

export interface TraceView {
  readonly headline: Headline;
  readonly comparison?: {
    readonly titles: readonly [leak: string, copy: string];
    readonly rows: readonly Readonly<Record<'leak' | 'copy', readonly { text: string; tells?: 'same' | 'other' }[]>>[];
    readonly note: string;
  };
}

export interface Notice {
  readonly text: string;
  readonly action: Action;
}

/** Fractions of the checked text. */
export interface Extent {
  readonly from: number;
  readonly to: number;
}

export interface MapSpan extends Action, Extent {
  readonly colour: Colour;
  readonly cores: readonly Extent[];
}

export interface Listing {
  readonly rows: readonly Row[];
  readonly count: number;
  readonly more?: string;
}

export interface Row {
  readonly colour: Colour;
  readonly title: string;
  readonly figure: string;
  readonly excerpt: string;
  readonly intent: Intent;
}

export interface ChartView {
  /** From 0 to 1. */
  readonly heights: readonly number[];
  readonly spans: readonly MapSpan[];
  readonly description: string;
  readonly shading: boolean;
  readonly legends: readonly Legend[];
}

export interface Legend {
  readonly swatches: readonly { readonly shade: string; readonly label: string }[];
  readonly note: string;
}

export interface Task {
  readonly name: string;
  readonly actions: readonly Action[];
}

export interface KeyRow {
  /** A key that cannot be used has none. */
  readonly colour?: Colour;
  readonly name: string;
  readonly use: string;
  readonly warning?: string;
  readonly intent: Intent;
}

export type Figures = readonly (readonly [name: string, value: string])[];

/** What only an expert wants. */
export interface DetailsView {
  readonly groups: readonly {
    readonly title: string;
    readonly figures: Figures;
    readonly note?: string;
    /** What another system's own detector would print. */
    readonly native?: Figures;
  }[];
}

export interface NotedListing extends Listing {
  readonly note: string;
  readonly actions: readonly Action[];
}

export interface ModelView {
  readonly name: string;
  readonly status: string;
  readonly isBusy: boolean;
  readonly change: Action;
  readonly actions: readonly Action[];
}
