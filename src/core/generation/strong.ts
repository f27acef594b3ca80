// Strong writing: a beam search for a text that the model finds likely and the key scores highly.
import { pickWeighted, type Random } from '../random/uniform';
import type { Candidates, RunningScore } from '../schemes/scheme';
import { largest } from '../stats/largest';
import { sum } from '../stats/sum';
import { selectCandidates } from './candidates';
import type { Scorer } from './engine';
import { logTotal } from './log-softmax';
import type { ScoreAdjuster } from './scores';
import type { SamplingSettings } from './settings';
import { Utf8Stream } from './text-stream';
import { TurningPoints } from './turning-points';

export interface StrongSearch {
  /** What the model has read, and how much of it is the prompt. */
  readonly tokens: readonly number[];
  readonly promptLength: number;
  /** The text that the answer follows. */
  readonly before: string;
  readonly score: RunningScore;
  readonly settings: SamplingSettings;
  readonly adjust: ScoreAdjuster;
  readonly bytesOf: (token: number, position: number) => Uint8Array;
  /** How many more tokens may be yielded. */
  readonly room: () => number;
  readonly keepsModelScores: boolean;
  readonly random: Random;
  readonly signal?: AbortSignal;
}

export interface ChosenToken {
  readonly token: number;
  /** What the model gave for this position, before any change. */
  readonly modelScores?: Float32Array;
  /** Of the text up to and including it. */
  readonly score?: RunningScore;
}

interface Beam {
  /** Its tokens that are not yet yielded. */
  readonly open: readonly ChosenToken[];
  readonly logProbability: number;
  /** What counts for its rank beside its likelihood and its score. */
  readonly bonus: number;
  readonly score: RunningScore;
  readonly utf8: Utf8Stream;
  readonly turns: TurningPoints;
}

/** The likeliest tokens after a beam. Its candidates are indices into `tokens`. */
interface Outlook {
  readonly beam: Beam;
  readonly tokens: readonly number[];
  readonly logProbabilities: Float32Array;
  /** What plain sampling would choose from. */
  readonly natural: Candidates;
  readonly bytesOf: (candidate: number) => Uint8Array;
  readonly isTurn: readonly boolean[];
  readonly modelScores: Float32Array | undefined;
}

const USUAL_BEAMS = 4;
const MAX_CANDIDATES = 50;
/** No token is tried that is less likely than this share of the likeliest. */
const MIN_SHARE = 0.02;
/** A token is settled once the best beam is this far past it, so that the text streams. */
const MAX_LAG = 12;

// In nats.
/** A beam this far behind the best seldom catches up, and is not worth its pass of the model. */
const MAX_DEFICIT = 7;
/** A repeat risks neither likelihood nor evidence, so the search would hide in loops. */
const REPEAT_COST = 0.15;
/** At temperature 1. It costs next to no evidence, and lets one prompt have many answers. */
const NOISE = 0.3;
/** Tokens this far below the likeliest do not change a rank. */
const NEGLIGIBLE = 12;

/** How many sequences the model works on at a time. */
export function widthOf({ strength, numBeams = 1 }: Partial<SamplingSettings>): number {
  return strength === 'strong' && numBeams === 1 ? USUAL_BEAMS : numBeams;
}

/** Yields each token as soon as it is settled. The caller must keep `room` up to date. */
export async function* searchStrongly(scorer: Scorer, search: StrongSearch): AsyncGenerator<ChosenToken, void> {
  const { settings, score, signal } = search;
  const settled = [...search.tokens];
  const budget = new SurpriseBudget(settings.temperature);
  const turns = TurningPoints.after(search.before, settings.stop);
  let beams: Beam[] = [{ open: [], logProbability: 0, bonus: 0, score, utf8: new Utf8Stream(), turns }];

  while (beams[0].open.length < search.room()) {
    signal?.throwIfAborted();
    const outlooks = await Promise.all(beams.map((beam) => lookAhead(scorer, search, settled, beam)));
    const grown = bestOf(grow(outlooks, search), budget.nextWeight(outlooks[0]), widthOf(settings));
    if (grown.length === 0) break;

    const [{ open: best }] = grown;
    const agrees = ({ open }: Beam, at: number): boolean => at < 0 || open[at] === best[at];
    beams = grown.filter((beam) => agrees(beam, best.length - MAX_LAG - 1));
    const shared = best.findLastIndex((_, at) => beams.every((beam) => agrees(beam, at))) + 1;
    beams = beams.map((beam) => ({ ...beam, open: beam.open.slice(shared) }));
    for (const chosen of best.slice(0, shared)) {
      settled.push(chosen.token);
      yield chosen;
    }
  }
  yield* beams[0].open;
}

async function lookAhead(scorer: Scorer, search: StrongSearch, settled: number[], beam: Beam): Promise<Outlook> {
  const { vocabulary } = scorer;
  const read = [...settled, ...beam.open.map(({ token }) => token)];
  const logits = await scorer.nextLogits(read, search.signal, search.promptLength);
  const modelScores = search.keepsModelScores ? logits.slice() : undefined;
  const scores = search.adjust(logits, read);
  const [tokens, total] = [largest(scores, MAX_CANDIDATES), logTotal(scores, NEGLIGIBLE)];
  const logProbabilities = Float32Array.from(tokens, (token) => scores[token] - total);
  const bytesOf = (candidate: number): Uint8Array => search.bytesOf(tokens[candidate], read.length);
  const isTurn = tokens.map(
    (token, candidate) =>
      vocabulary.endTokens.has(token) ||
      vocabulary.specialTokens.has(token) ||
      beam.turns.isIn(beam.utf8.peek(bytesOf(candidate))),
  );
  const natural = selectCandidates(logProbabilities, search.settings);
  return { beam, tokens, logProbabilities, natural, bytesOf, isTurn, modelScores };
}

/**
 * The beams that are one token longer. Left to itself the search would never end a text, and would drift to comments
 * and prose, where evidence is cheap. So plain sampling says whether the text turns here. If the best beam does,
 * that is settled. Any other that does is dropped, and those that do not are not charged for going on.
 */
function grow(outlooks: readonly Outlook[], { settings, random }: StrongSearch): Beam[] {
  const draw = random();
  const turnChance = ({ natural, isTurn }: Outlook): number =>
    sum(natural.probabilities.filter((_, at) => isTurn[natural.tokens[at]]));
  const [best] = outlooks;
  if (draw < turnChance(best)) {
    const { tokens, probabilities } = best.natural;
    const turning = [...tokens.keys()].filter((at) => best.isTurn[tokens[at]]);
    return [extend(best, tokens[pickWeighted(turning, probabilities, random)], 0)];
  }

  const wide = { ...settings, temperature: 1, minP: Math.max(settings.minP, MIN_SHARE) };
  return outlooks
    .filter((outlook) => draw >= turnChance(outlook))
    .flatMap((outlook) => {
      const { logProbabilities, isTurn } = outlook;
      const goingOn = logProbabilities.map((each, at) => (isTurn[at] ? -Infinity : each));
      const refund = logTotal(logProbabilities) - logTotal(goingOn);
      const noise = (): number => NOISE * Math.min(1, settings.temperature) * (random() - 0.5);
      return selectCandidates(goingOn, wide).tokens.map((candidate) => extend(outlook, candidate, refund + noise()));
    });
}

function extend(
  { beam, tokens, logProbabilities, bytesOf, modelScores }: Outlook,
  candidate: number,
  bonus: number,
): Beam {
  const utf8 = beam.utf8.copy();
  const text = utf8.push(bytesOf(candidate));
  const score = beam.score.followedBy(text);
  return {
    open: [...beam.open, { token: tokens[candidate], modelScores, score }],
    logProbability: beam.logProbability + logProbabilities[candidate],
    bonus: beam.bonus + bonus,
    score,
    utf8,
    turns: beam.turns.followedBy(text),
  };
}

/** Best first. Beams that end alike will mostly go on alike, so only the best of them is kept. */
function bestOf(beams: readonly Beam[], weight: number, width: number): Beam[] {
  const valueOf = ({ logProbability, bonus, score }: Beam): number =>
    logProbability + bonus + weight * score.gain - REPEAT_COST * score.repeats;
  const ranked = beams.toSorted((a, b) => valueOf(b) - valueOf(a));
  const byEnding = new Map<string, Beam>();
  for (const beam of ranked) {
    if (byEnding.size === width || valueOf(beam) < valueOf(ranked[0]) - MAX_DEFICIT) break;
    const ending = `${beam.score.ending} ${beam.open[beam.open.length - 1].token}`;
    if (!byEnding.has(ending)) byEnding.set(ending, beam);
  }
  return [...byEnding.values()];
}

/** Fitted on the small model. `easing` is the surprise left over that multiplies the weight by e. */
const WEIGHT = { atZero: 0.5, perDegree: 1.35, easing: 12, mostRaised: 1.6 };
/** Held back, since the key leads a text to places where the model is less sure, and sampling would spend more. */
const MARGIN = 0.09;

/**
 * Sets how much likelihood a unit of evidence is worth. At each step the text may spend the surprise, −ln p, that
 * sampling at this temperature would be expected to. The weight rises while some is left over, and falls in debt.
 */
class SurpriseBudget {
  private allowed = 0;

  constructor(private readonly temperature: number) {}

  nextWeight({ beam, natural, logProbabilities }: Outlook): number {
    const { temperature } = this;
    const left = this.allowed + beam.logProbability;
    const expected = -sum(
      natural.tokens.map((candidate, at) => natural.probabilities[at] * logProbabilities[candidate]),
    );
    this.allowed += expected * (1 - MARGIN * Math.sqrt(Math.min(1, temperature)));
    return (
      Math.hypot(WEIGHT.atZero, WEIGHT.perDegree * temperature) *
      Math.min(WEIGHT.mostRaised, Math.exp(left / WEIGHT.easing))
    );
  }
}
