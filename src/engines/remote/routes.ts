// Servers ignore what they do not understand, and still answer 200. So a route is tried out before it is believed.
import { FiligreeError } from '../../core/errors';
import { byteLevelBytes } from '../../core/tokenizer/vocabulary';
import {
  massOf,
  type Peek,
  type Peeked,
  type Peeker,
  type Position,
  type ServerInput,
  type ServerToken,
  serverToken,
  TOP_COUNT,
} from './api';
import { Refusal } from './failures';

/** One way of asking a server for log-probabilities. */
export interface Route {
  /** Whether it is to go on from plain text, or from the assistant's unfinished message. */
  readonly continues: 'text' | 'message';
  peek(input: ServerInput, request: Peek & { readonly top: number }, signal?: AbortSignal): Promise<Peeked>;
}

/** What servers with a lower cap allow. */
const TOP_COUNTS = [TOP_COUNT, 10, 5];
const TRIAL = { text: 'The days of the week are Monday,', answer: '' };
const TRIAL_TOKENS = 4;
/** Shares of two lists of candidates. Rounding alone leaves over 0.8 in common, and another position under 0.3. */
const [SAME_POSITION, SAME_PROMPT] = [0.5, 0.9];

/** Peeks by the first of `routes` that passes its trial, and refuses the server if none does. */
export function peekByFirstSound(host: string, routes: readonly Route[]): Peeker {
  const verdicts = new Map<Route, Peeker | Flaw>();
  return async (input, request, signal) => {
    const flaws: Flaw[] = [];
    for (const route of routes.filter(({ continues }) => continues === 'message' || input.text !== undefined)) {
      const verdict = verdicts.get(route) ?? (await tryOut(route, host, signal).catch(toFlaw));
      verdicts.set(route, verdict);
      if (typeof verdict === 'function') return verdict(input, request, signal);
      flaws.push(verdict);
    }
    // The next request tries again, since the user may have mended the server by then.
    verdicts.clear();
    const flaw = flaws.findLast(({ hasAnswered }) => hasAnswered);
    const cure = "So its text cannot be marked. Use a newer version or another server, or the server's own watermark.";
    const noTemplate = `${host} gave no chat template for its model. Use a raw prompt (--raw, or Continue Writing).`;
    throw new FiligreeError('server-refused', flaw ? `${flaw.cause} ${cure}` : (flaws.at(0)?.cause ?? noTemplate));
  };
}

interface Flaw {
  readonly cause: string;
  /** The route is there, so this says more than a route that is missing. */
  readonly hasAnswered: boolean;
}

const ABOUT_CANDIDATES = /logprobs|top_n_tokens/i;

function toFlaw(error: unknown): Flaw {
  if (!(error instanceof Refusal) || error.code === 'server-key-needed') throw error;
  return { cause: error.message, hasAnswered: ABOUT_CANDIDATES.test(error.message) };
}

async function tryOut(route: Route, host: string, signal?: AbortSignal): Promise<Peeker | Flaw> {
  const flaw = (cause: string): Flaw => ({ cause: `${host} ${cause}.`, hasAnswered: true });
  const [top, trial] = await findTopCount((count) => route.peek(TRIAL, { tokens: TRIAL_TOKENS, top: count }, signal));
  if (!trial.positions.at(0)?.top.length) return flaw('gives no log-probabilities');
  const usesGlyphs = trial.positions.some((position) => position.top.some(({ text }) => /^[Ġ▁]\w/.test(text ?? '')));
  const mend = (peeked: Peeked): Position[] => aligned(usesGlyphs ? peeked.positions.map(respelt) : peeked.positions);
  const positions = mend(trial);
  if (positions.length === 0 || losesSpaces(trial.text, positions))
    return flaw('does not keep the spaces of the tokens that it lists');

  const listAfter = async (answer: string): Promise<readonly ServerToken[]> =>
    mend(await route.peek({ ...TRIAL, answer }, { tokens: 1, top }, signal)).at(0)?.top ?? [];
  const texts = positions.map(({ chosen }) => (chosen.special ? undefined : chosen.text));
  // What it wrote is given back to it. If it goes on from there, it lists what it listed at that position before.
  const cut = texts.findLastIndex(
    (_, at) => at > 0 && texts.slice(0, at).every(Boolean) && /\S$/.test(texts[at - 1] ?? ''),
  );
  const goesOn =
    cut > 0
      ? overlap(await listAfter(texts.slice(0, cut).join('')), positions[cut].top) >= SAME_POSITION
      : route.continues === 'text' || overlap(await listAfter(' Tuesday and'), positions[0].top) < SAME_PROMPT;
  if (!goesOn) return flaw('starts a new answer, and does not go on from the text that it is given');
  const trimsSpace = route.continues === 'message' && overlap(await listAfter('\n\n'), positions[0].top) >= SAME_PROMPT;

  return async (input, request, stop) => {
    const peeked = await route.peek(input, { ...request, top }, stop);
    return { ...peeked, positions: mend(peeked), trimsSpace };
  };
}

async function findTopCount(peek: (top: number) => Promise<Peeked>): Promise<[number, Peeked]> {
  for (let at = 0; ; at++) {
    try {
      return [TOP_COUNTS[at], await peek(TOP_COUNTS[at])];
    } catch (error) {
      const isCapped = error instanceof Refusal && ABOUT_CANDIDATES.test(error.message);
      if (!isCapped || at === TOP_COUNTS.length - 1) throw error;
    }
  }
}

/** Some servers list the other candidates as the tokenizer spells them, such as "Ġword", and leave out the chosen one. */
function respelt({ chosen, top }: Position): Position {
  const respell = (token: ServerToken): ServerToken => {
    const { text, special, logprob } = token;
    if (text === undefined || special) return token;
    const isByteLevel = /^[!-\u0143]+$/.test(text);
    return isByteLevel
      ? serverToken('', logprob, [...byteLevelBytes(text)])
      : serverToken(text.replaceAll('▁', ' '), logprob);
  };
  const own = /[ĠĊ▁]/.test(chosen.text ?? '') ? respell(chosen) : chosen;
  const others = top.filter(({ text }) => text !== chosen.text).map(respell);
  return { chosen: own, top: [own, ...others.filter(({ text }) => text === undefined || text !== own.text)] };
}

/** llama.cpp, and what is built on it, reports a character of several tokens whole, with the list for its last byte. */
function aligned(positions: readonly Position[]): Position[] {
  const end = positions.findIndex(
    ({ chosen: { text = '' }, top }) =>
      top.length === 0 ||
      (/[^\p{ASCII}]/u.test(text) && top[0].text === undefined && !top.some((token) => token.text === text)),
  );
  return positions.slice(0, end < 0 ? undefined : end);
}

/** A SentencePiece token that is decoded by itself has lost the space before it. */
function losesSpaces(text: string, positions: readonly Position[]): boolean {
  return / \S/.test(text) && !positions.some(({ top }) => top.some((token) => token.text?.startsWith(' ')));
}

/** The share of the lighter list that the two have in common. */
function overlap(a: readonly ServerToken[], b: readonly ServerToken[]): number {
  const texts = new Set(a.map(({ text }) => text));
  const massFor = (list: readonly ServerToken[], text: string | undefined): number =>
    massOf(list.filter((token) => token.text === text));
  const common = [...texts].reduce((total, text) => total + Math.min(massFor(a, text), massFor(b, text)), 0);
  return common / (Math.min(massOf(a), massOf(b)) || 1);
}
