// Fits a wording into its place, so that spaces, capitals and "a" or "an" come out right beside any other change.
import type { Span } from '../../core/detection/report';
import type { Change } from '../choices';
import { leadOf, startsSentence } from './names';

export interface Place {
  readonly text: string;
  readonly isEnglish: boolean;
  /** Whether a word keeps its capital wherever it stands. */
  readonly isName: (word: string) => boolean;
}

const UNSPACED = /[\p{sc=Han}\p{sc=Hira}\p{sc=Kana}\p{sc=Thai}\p{sc=Laoo}\p{sc=Khmr}\p{sc=Mymr}ー、。，！？]/u;
const CLOSING = /^[,.;:!?)…]/;
const NEXT_WORD = /^(\s+)([\p{L}\p{N}][\p{L}\p{N}\p{M}'’-]*)/u;
/** Markup may stand between an article and its word. */
const ARTICLE_BEFORE = /(?<![\p{L}\p{N}'’-])(an?)(\s+(?:[*_(]|<\w[^<>]*>|\\\w+\{)*)$/iu;
const ENDS_IN_ARTICLE = /(?<![\p{L}\p{N}'’-])an?$/iu;
const NEAR = 80;

/**
 * The change that puts `given` in place of `span`, if it can be made to fit. Where a neighbouring word has to change
 * with it, or must not change, the change takes that word in. No two changes overlap, so no pair of them clashes.
 */
export function fitWording(span: Span, given: string, place: Place): Change | undefined {
  const spaced = withSpaces(span, given.trim().replace(/[ \t\r\n]+/g, ' '), place.text);
  const cased = spaced && withCapital(spaced, place);
  const agreed = cased && place.isEnglish ? withArticles(cased, place.text) : cased;
  return agreed && withLineBreaks(agreed, place.text);
}

function withSpaces(span: Span, wording: string, text: string): Change | undefined {
  const original = text.slice(span.start, span.end);
  let start = span.start + original.search(/\S|$/);
  let end = start + original.trim().length;
  if (UNSPACED.test(text.slice(Math.max(0, start - 1), end + 1) + wording)) return { start, end, text: wording };
  // An insertion goes before the next word, if there is one.
  if (start === end && !CLOSING.test(wording))
    start = end += /^[ \t]*(?=[\p{L}\p{N}])|/u.exec(text.slice(end, end + NEAR))![0].length;
  const [lead, tail] = [leadOf(text, start), text.slice(end, end + NEAR)];
  const gap = /\s*$/.exec(lead)![0];
  const followsWord = /[\p{L}\p{N},;:]$/u.test(lead);

  if (wording === '') {
    const next = NEXT_WORD.exec(tail);
    // Part of a word, or a mark between two words.
    if (followsWord) return /^\p{L}/u.test(tail) && /\s/.test(original) ? undefined : { start, end, text: '' };
    if (next) return { start, end: end + next[0].length, text: next[2] };
    return CLOSING.test(tail) && /[\p{L}\p{N}] $/u.test(lead) ? { start: start - 1, end, text: '' } : undefined;
  }
  if (CLOSING.test(wording)) {
    if (!CLOSING.test(original.trim())) start -= gap.length;
    if (gap !== '' && span.start === span.end) end = start;
    const isJoined = /^[\p{L}\p{N}]/u.test(text.slice(end, end + 1));
    return { start, end, text: isJoined ? `${wording} ` : wording };
  }
  if (start < end) return { start, end, text: followsWord && CLOSING.test(text[start]) ? ` ${wording}` : wording };
  const next = NEXT_WORD.exec(` ${tail}`)?.[2];
  if (followsWord) return next ? undefined : { start, end, text: ` ${wording}` };
  return next ? { start, end: end + next.length, text: `${wording} ${next}` } : undefined;
}

/** The first word of a sentence keeps its case. A word that no longer starts it loses its capital. */
function withCapital(change: Change, { text, isName }: Place): Change {
  const first = /^\p{L}[\p{L}\p{M}]*/u.exec(text.slice(change.start, change.start + NEAR))?.[0];
  if (!first || !startsSentence(leadOf(text, change.start))) return change;
  const lower = (word: string): string => (isName(word) ? word : word.toLowerCase());
  if (first[0] === first[0].toLowerCase()) return { ...change, text: change.text.replace(/^[\p{L}\p{M}]+/u, lower) };
  const moved = change.text.replace(/(?<=[\p{L},] )[\p{L}\p{M}]+/gu, (word) => (word === first ? lower(word) : word));
  return { ...change, text: moved.replace(/^\p{Ll}/u, (letter) => letter.toUpperCase()) };
}

function withArticles(change: Change, text: string): Change | undefined {
  const { start } = change;
  let { end, text: wording } = change;
  const original = text.slice(start, end);
  const last = ENDS_IN_ARTICLE.exec(wording)?.[0];
  const tail = text.slice(end, end + NEAR);
  if (last && last !== ENDS_IN_ARTICLE.exec(original)?.[0] && !/^[\p{L}-]/u.test(tail)) {
    const next = NEXT_WORD.exec(tail)?.[0];
    if (!next || !articleFor(next.trim())) return undefined;
    [end, wording] = [end + next.length, wording + next.replace(/\s+/, ' ')];
  }
  wording = wording.replace(/(?<![\p{L}\p{N}'’-])(an?|^An?)(?= (\S+))/gu, (article, _, next: string) =>
    original.includes(`${article} ${next}`) ? article : agreeing(article, next),
  );
  const [before, article, gap] = ARTICLE_BEFORE.exec(leadOf(text, start)) ?? [];
  const isArticle = before && (article[0] === 'a' || startsSentence(leadOf(text, start - before.length)));
  if (!isArticle || wording.split(' ')[0] === original.split(/\s/)[0]) return { start, end, text: wording };
  if (!articleFor(wording) || /^(?:an?|the)\b/.test(wording)) return undefined;
  const agreed = agreeing(article, wording + tail);
  if (agreed === article) return { start, end, text: wording };
  return { start: start - before.length, end, text: agreed + gap.replace(/\s+/, ' ') + wording };
}

function agreeing(article: string, next: string): string {
  const right = articleFor(next);
  return right ? article[0] + right.slice(1) : article;
}

const SOUNDS_CONSONANT = /^(?:uni(?![mn]|de|ro)|unanim|u[bfklrstv][aeiou]|ukr|eu|ewe|one\b|one-|once)/;
const SOUNDS_VOWEL = /^(?:[aeiou]|hour|honest|hono|heir)/;

/** Undefined for a number or an abbreviation, whose sound its letters do not tell. */
function articleFor(word: string): 'a' | 'an' | undefined {
  if (!/^[A-Za-z][a-z]/.test(word)) return undefined;
  const lower = word.toLowerCase();
  return SOUNDS_VOWEL.test(lower) && !SOUNDS_CONSONANT.test(lower) ? 'an' : 'a';
}

const LINE_BREAK = /[ \t]*\r?\n\s*/g;

/** The lines stay as they were wrapped. */
function withLineBreaks(change: Change, text: string): Change | undefined {
  const left = [...(text.slice(change.start, change.end).match(LINE_BREAK) ?? [])];
  const wrapped = change.text.replace(/ /g, (space) => left.shift() ?? space);
  return left.length > 0 ? undefined : { ...change, text: wrapped };
}
