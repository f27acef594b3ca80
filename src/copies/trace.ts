// Holds a leak against each reader's wordings. An innocent reader's were drawn apart from all that the leak can have
// come from, so the chance of their score is exact, however the leakers mixed their copies (after Tardos, 2003).
import { hash } from 'node:crypto';
import { type OpenDocument, openFile, openText } from '../check/open-document';
import { requireValidAlpha } from '../core/detection/detect';
import { DEFAULT_ALPHA } from '../core/detection/report';
import { FiligreeError } from '../core/errors';
import type { NamedReader, TraceReport } from '../core/export/trace-result';
import { fingerprintOf, type Key } from '../core/keys/key';
import { once } from '../core/once';
import { type Coin, log10TailsOf } from '../core/stats/weighted-coins';
import { readSource } from '../formats/read';
import type { Choice } from '../marking/choices';
import { readMessages } from '../messages/text/read';
import { compare } from './compare';
import { Lattice } from './lattice';
import { readLeak, type Stretch } from './read-leak';
import { chanceOf, type CopySet, Draws, MESSAGE_CHANCE, readSet } from './set';

export interface TraceRequest {
  /** The path of `copies.json`. */
  readonly copies: string;
  readonly keys: readonly Key[];
  /** A text, or the bytes of a file of any format. */
  readonly leak: string | Uint8Array;
  readonly name?: string;
  readonly encoding?: string;
  readonly alpha?: number;
}

const MAX_LEAK_CHARACTERS = 2 ** 23;
/** Of alpha, where the copies have a hidden message. It needs next to none. */
const MESSAGE_SHARE = 0.01;
const MAX_COMPARED = 3;

export async function traceLeak({
  copies,
  keys,
  leak,
  name = '-',
  encoding,
  alpha,
}: TraceRequest): Promise<TraceReport> {
  const { set, key } = await readSet(copies, keys);
  const label = name === '-' ? 'The leak' : name;
  const opened =
    typeof leak === 'string' ? await openText({ text: leak, name }) : await openFile(leak, label, encoding);
  return (await Tracer.open(set, key)).trace(opened, name, alpha);
}

/** The coin that an innocent reader tosses at a choice: whether they hold one of the options that the leak has. */
interface Telling extends Coin {
  readonly choice: number;
  readonly options: readonly number[];
}

export class Tracer {
  private readonly lattice: Lattice;
  private readonly draws: Draws;
  private readonly options = once(() => this.set.readers.map(({ name }) => this.draws.optionsOf(name)));

  private constructor(
    private readonly set: CopySet,
    private readonly key: Key,
    /** The document as a person reads it, which is how it leaks. */
    private readonly shown: { readonly text: string; readonly choices: readonly Choice[] },
  ) {
    this.lattice = new Lattice(shown.text, shown.choices);
    this.draws = new Draws(set, key);
  }

  static async open(set: CopySet, key: Key): Promise<Tracer> {
    const { readable } = await readSource({ text: set.text, name: set.word ? 'document.txt' : set.name });
    const choices = set.choices.map((choice) => ({ ...choice, ...readable.fromSource(choice) }));
    return new Tracer(set, key, { text: readable.text, choices });
  }

  trace(
    leak: Pick<OpenDocument, 'text' | 'readable' | 'sha256' | 'unread'>,
    path: string,
    alpha: number = DEFAULT_ALPHA,
  ): TraceReport {
    const { set, key, draws } = this;
    const { text, readable, unread } = leak;
    requireValidAlpha(alpha);
    if (readable.text.length > MAX_LEAK_CHARACTERS)
      throw new FiligreeError('too-large', 'The leak has over 8 million characters. Trace the part that matters.');
    // The reading is fixed here, before any reader's options are looked at.
    const stretches = readLeak(this.lattice, readable.text);
    const tellings = tellingsIn(stretches, set.choices);
    const messages = new Set(
      set.places.length > 0 ? readMessages(text, [key], readable).map(({ message }) => message) : [],
    );

    const tail = log10TailsOf(tellings);
    const byWords = Math.log10(set.readers.length / (set.places.length > 0 ? 1 - MESSAGE_SHARE : 1));
    const byMessage = Math.log10((set.readers.length * messages.size * MESSAGE_CHANCE) / MESSAGE_SHARE);
    const named: (NamedReader & { options: Uint16Array })[] = [];
    this.options().forEach((options, at) => {
      let [score, agreeing] = [0, 0];
      for (const telling of tellings) {
        if (!telling.options.includes(options[telling.choice])) continue;
        score += telling.weight;
        agreeing++;
      }
      const hasMessage = messages.size > 0 && messages.has(draws.messageOf(set.readers[at].name));
      const log10P = Math.min(tail(score) + byWords, hasMessage ? byMessage : 0);
      if (log10P <= Math.log10(alpha)) named.push({ ...set.readers[at], log10P, agreeing, hasMessage, options });
    });
    named.sort((a, b) => a.log10P - b.log10P);
    return {
      verdict: named.length > 0 ? 'traced' : stretches.length > 0 ? 'too-little' : 'unrelated',
      readers: named.map(({ name, file, log10P, agreeing, hasMessage }) => ({
        name,
        file,
        log10P,
        agreeing,
        hasMessage,
      })),
      alpha,
      readerCount: set.readers.length,
      choices: tellings.length,
      passages: stretches.map((stretch) => readable.toSource(stretch)),
      path,
      document: set.name,
      fingerprint: fingerprintOf(key),
      sha256: leak.sha256 ?? hash('sha256', text),
      unread,
      comparisons: named.slice(0, MAX_COMPARED).map(({ name, options }) => ({
        reader: name,
        rows: stretches.map((stretch) => compare(readable.text, stretch, this.shown, options)),
      })),
    };
  }
}

/** A choice counts once, however often the leak repeats it. */
function tellingsIn(stretches: readonly Stretch[], choices: readonly Choice[]): Telling[] {
  const seen = new Map<number, Set<number>>();
  for (const { choice, option } of stretches.flatMap((stretch) => stretch.choices))
    seen.set(choice, (seen.get(choice) ?? new Set<number>()).add(option));
  return [...seen].flatMap(([choice, options]) => {
    if (options.size > choices[choice].others.length) return [];
    const chance = [...options].reduce((total, option) => total + chanceOf(choices[choice], option), 0);
    // The weight suits a mix of about three copies, and costs little where there is one.
    return [{ choice, options: [...options], chance, weight: Math.round(4 * Math.log1p(1 / (3 * chance))) }];
  });
}
