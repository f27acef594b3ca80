import { type Evidence, type Offsets, withLazyOffsets } from '../evidence';
import { once } from '../once';
import { type Scheme, Subject } from '../schemes/scheme';
import { MappedText } from '../text/mapped-text';
import { straighten, unwrap } from '../text/unwrap';
import type { ViewName } from './report';

/** One form in which a document may have been marked. */
export interface View {
  readonly name: ViewName;
  readonly subject: Subject;
  /** The way back to the source. */
  readonly map: MappedText;
}

/** Most marks are on the text, and few on the markup around it. */
const SOURCE_SHARE = 1 / 4;
/** Of what is left. A model seldom wraps its own lines. */
const WRAPPED_SHARE = 1 / 5;

/** The forms of one document: what a person reads, that with its lines joined, and the source as it is. */
export class Views {
  readonly text: View;
  private readonly source: View;
  /** None, if the text does not look wrapped. */
  private readonly unwrapped: () => View[];
  /** The texts that were derived so far, for the next version of the document to start from. */
  private readonly derived = new Map<ViewName, Subject>();

  /** Without `readable`, the source is just as a model wrote it, and is the only view. */
  constructor(source: Subject, readable?: MappedText, earlier?: Views) {
    const olds = earlier?.derived;
    const derive = (name: ViewName, map: MappedText): View => {
      const subject = olds?.get(name)?.changedTo(map.text) ?? new Subject(map.text);
      this.derived.set(name, subject);
      return { name, subject, map };
    };
    this.source = { name: 'source', subject: source, map: MappedText.over(source.text) };
    const differs = readable && readable.text !== source.text;
    this.text = differs ? derive('text', readable) : { name: 'text', subject: source, map: this.source.map };
    this.unwrapped = once(() => {
      const joined = readable && unwrap(readable.text);
      if (!joined) return [];
      const map = this.text.map.readOn(joined);
      const straight = straighten(joined.text);
      return [derive('unwrapped', map), ...(straight ? [derive('straightened', map.readOn(straight))] : [])];
    });
  }

  get sourceText(): string {
    return this.source.subject.text;
  }

  /** The source, if no name is given. */
  named(name: ViewName | undefined): View {
    if (name === undefined || name === 'source') return this.source;
    return (name === 'text' ? undefined : this.unwrapped().find((view) => view.name === name)) ?? this.text;
  }

  /**
   * The views that a scheme can tell apart, each with its share of alpha. The choice never depends on a key's secret,
   * and the shares sum to 1, so the p-value pays for every view.
   */
  triedBy(scheme: Scheme): [View, share: number][] {
    const { text, source } = this;
    const unwrapped = scheme.unit === 'token' ? this.unwrapped() : [];
    const isAlike = text.subject === source.subject || scheme.readsAlike?.(text.subject, source.subject);
    const left = isAlike ? 1 : 1 - SOURCE_SHARE;
    const shares: [View, number][] = [[text, unwrapped.length > 0 ? left * WRAPPED_SHARE : left]];
    for (const view of unwrapped) shares.push([view, (left * (1 - WRAPPED_SHARE)) / unwrapped.length]);
    if (!isAlike) shares.push([source, SOURCE_SHARE]);
    return shares;
  }
}

/** With the offsets of the view's source. */
export function inSource(evidence: Evidence, { map }: View): Evidence {
  if (map.isUnchanged) return evidence;
  const { positions } = evidence;
  const { count } = positions;
  // Pages that are never written take no memory.
  const offsets = { starts: new Int32Array(count), ends: new Int32Array(count) };
  function offsetsBetween(from: number, to: number): Offsets {
    const own = positions.offsetsBetween?.(from, to) ?? positions;
    const { starts, ends } = map.allToSource(own.starts.subarray(from, to), own.ends.subarray(from, to));
    offsets.starts.set(starts, from);
    offsets.ends.set(ends, from);
    return offsets;
  }
  return { ...evidence, positions: withLazyOffsets(positions, count, offsetsBetween) };
}
