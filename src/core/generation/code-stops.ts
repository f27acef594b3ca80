// Where new code can stop, going by its brackets, strings and comments. That holds for most languages, and is no grammar.

/** The place in a program where the new code goes. */
export interface CodePlace {
  readonly before: string;
  readonly after: string;
  /** VS Code's id. */
  readonly language?: string;
}

export interface CodeStop {
  /** In the new code. */
  readonly at: number;
  /** Lines that close the blocks which the new code has opened by then. */
  readonly closers: string;
  /** The line opens a block, so the code can stop there only for someone to go on with it. */
  readonly opensBlock: boolean;
}

export interface CodeStops {
  readonly stops: readonly CodeStop[];
  /** Where it closes something that the document closes already, or a chat model's fence. No stop lies after that. */
  readonly leavesAt?: number;
}

/** Mostly words, in lines of any length. */
const MARKUP = /html|xml|^(vue|svelte|astro|handlebars|jade|razor|log|csv|tsv|bibtex|diff)$/;
const HASH_COMMENTS = /^(python|ruby|shellscript|perl|r|yaml|toml|dockerfile|makefile|julia|elixir|powershell)$/;
const DASH_COMMENTS = /^(sql|lua|haskell)$/;
const BLOCK_COMMENT = /\/\*[^]*?(?:\*\/|$)/.source;
const FENCE = /```(?<=(?:^|\n)[ \t]*```)/.source;
const LONG_STRING = /"""[^]*?(?:"""|$)|'''[^]*?(?:'''|$)/.source;
const TEMPLATE = /`[^`\\]*(?:\\[^][^`\\]*)*(?:`|$)/.source;
const STRING = /"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'/.source;
const REGEX = /\/(?<=[(,=:!&|?] ?\/)(?:[^/\\\n[]|\\.|\[(?:[^\]\\\n]|\\.)*\])+\//.source;
/** In Rust a lone apostrophe starts a lifetime. */
const RUST_STRING = /"(?:[^"\\]|\\[^])*"|'(?:[^'\\]|\\[^']+|\\')'/.source;

const CLOSERS: Readonly<Partial<Record<string, string>>> = { '(': ')', '[': ']', '{': '}' };
const OPENS_BLOCK = /[:{]$/;
const PROMISES_MORE = /(?:[([\\=&|?]|=>|(?<!\+)\+|(?<!-)-|(?<!\.)\.|\b(?:else|do|then))$|^\s*@/;

export class CodeReader {
  /** What ends the string or comment that the cursor is in, if the document ends it. New text there is words. */
  private readonly quote: string | undefined;
  private readonly isMarkup: boolean;
  private readonly pieces: RegExp;
  /** What stands before the cursor, from the start of its line or of an unfinished string. */
  private readonly lead: string;
  /** How many brackets the document leaves open. */
  private readonly unclosed: number;

  constructor({ before, after, language = '' }: CodePlace) {
    [this.pieces, this.isMarkup] = [piecesOf(language), MARKUP.test(language)];
    let [from, depth] = [before.lastIndexOf('\n') + 1, 0];
    for (const { 0: piece, index, groups = {} } of (before + after).matchAll(this.pieces)) {
      if (groups.bracket) depth += piece in CLOSERS ? 1 : -1;
      if (index >= before.length || index + piece.length < from || !(groups.comment || groups.string)) continue;
      from = Math.min(from, index);
      const closer = /^(?:"""|'''|["'`]|\/\*)/.exec(piece)?.[0].replace('/*', '*/') ?? '';
      const isClosed = closer !== '' && piece.length >= 2 * closer.length && piece.endsWith(closer);
      if (isClosed && index + piece.length > before.length) this.quote = closer;
    }
    [this.lead, this.unclosed] = [before.slice(from), Math.max(0, depth)];
  }

  /** The end of `text` is a stop only if it `isWhole`. */
  read(text: string, isWhole: boolean): CodeStops {
    const { quote, isMarkup } = this;
    if (quote === undefined && !isMarkup) return this.readCode(text, isWhole);
    const closer = isMarkup
      ? FENCE
      : `(?<!\\\\)${quote?.replace('*', '\\*')}${quote === '"' || quote === "'" ? '|\n' : ''}`;
    const leavesAt = text.search(closer);
    const stops = [
      { at: (leavesAt < 0 ? text : text.slice(0, leavesAt)).trimEnd().length, closers: '', opensBlock: false },
    ];
    return leavesAt < 0 ? { stops } : { stops, leavesAt };
  }

  private readCode(text: string, isWhole: boolean): CodeStops {
    const { lead } = this;
    const source = lead + text + (isWhole ? '\n' : '');
    const stops: CodeStop[] = [];
    /** The brackets that the new code has opened, each with where its line starts. */
    const open: { readonly bracket: string; readonly lineStart: number }[] = [];
    let { unclosed } = this;
    /** The line so far without its comments, and whether any new line had code. */
    let [line, lineStart, read, hasCode] = ['', 0, 0, false];

    const endLine = (end: number): void => {
      const [code, at] = [line.trimEnd(), source.slice(0, end).trimEnd().length - lead.length];
      // A comment after code announces code that never came.
      if (at <= 0 || (code === '' && hasCode)) return;
      hasCode ||= code !== '';
      const isInList = open.length > 0 && (open.at(-1)?.bracket !== '{' || code.endsWith(','));
      if (isInList || PROMISES_MORE.test(code) || stops.at(-1)?.at === at) return;
      const closers = open.toReversed().map(({ bracket, lineStart: start }, index, all) => {
        const indent = /^[ \t]*/.exec(source.slice(start))?.[0] ?? '';
        return (start === all[index - 1]?.lineStart ? '' : `\n${indent}`) + (CLOSERS[bracket] ?? '');
      });
      stops.push({ at, closers: closers.join(''), opensBlock: OPENS_BLOCK.test(code) });
    };

    for (const { 0: piece, index, groups = {} } of source.matchAll(this.pieces)) {
      line += source.slice(read, index);
      read = index + piece.length;
      const isNew = index >= lead.length;
      const closesOuter = isNew && groups.bracket && !(piece in CLOSERS) && open.length === 0;
      if ((isNew && groups.fence) || (closesOuter && unclosed-- <= 0)) {
        endLine(index);
        return { stops, leavesAt: index - lead.length };
      }
      const docstring = isNew && line.trim() === '' ? stopInDocstring(piece, line) : undefined;
      if (docstring) return { stops: [...stops, { ...docstring, at: index + docstring.at - lead.length }] };
      if (piece === '\n') {
        endLine(index);
        [line, lineStart] = ['', read];
      } else if (!groups.comment) {
        line += piece;
        if (isNew && piece in CLOSERS) open.push({ bracket: piece, lineStart });
        else if (isNew && groups.bracket) open.pop();
      } else if (!isNew && read === source.length && !piece.includes('\n')) {
        // A comment that the user began can stop at any word.
        endLine(read);
      }
    }
    return { stops };
  }
}

/** A docstring is often longer than a suggestion. One that is left open can be closed after its last sentence. */
function stopInDocstring(piece: string, indent: string): CodeStop | undefined {
  const [sentences, quotes] = /^("""|''')(?![^]*\1)[^]*\w[.!?](?=\s)/.exec(piece) ?? [];
  if (!sentences) return undefined;
  return {
    at: sentences.length,
    closers: sentences.includes('\n') ? `\n${indent}${quotes}` : quotes,
    opensBlock: false,
  };
}

function piecesOf(language: string): RegExp {
  const lineComment = DASH_COMMENTS.test(language) ? '--' : language === '' ? '(?://|# )' : '(?<!:)//';
  const comment = HASH_COMMENTS.test(language) ? '(?<![$\\w{])#.*' : `${lineComment}.*|${BLOCK_COMMENT}`;
  const further = /^(java|type)script|^go$/.test(language) ? `|${TEMPLATE}|${REGEX}` : '';
  const string = language === 'rust' ? RUST_STRING : `${LONG_STRING}|${STRING}${further}`;
  return new RegExp(`(?<fence>${FENCE})|(?<comment>${comment})|(?<string>${string})|(?<bracket>[()[\\]{}])|\\n`, 'g');
}
