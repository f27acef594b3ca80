import iconv from 'iconv-lite';
import { type Gap, type MappedText, TextBuilder } from '../core/text/mapped-text';

/** What holds from a control word to the end of its group. */
interface State {
  /** Why the text here is not read, if it is not. */
  skipped: 'group' | 'deleted' | 'oldCopy' | undefined;
  /** In a footnote or a comment. */
  isAside: boolean;
  /** Bytes here are East Asian, whatever the Latin font is. */
  isDoubleByte: boolean;
  font: number;
  /** How many characters stand in for each Unicode one, for old readers. */
  fallback: number;
}

const TOKEN = /\\([a-zA-Z]{1,32})(-?\d{1,10})? ?|((?:\\'[\da-fA-F]{2}[\r\n]*){1,500})|\\([^])|([{}])|([^\\{}\r\n]+)/g;
const NOT_TEXT =
  /^(?:fonttbl|colortbl|stylesheet|info|pict|object|(?:header|footer)[lrf]?|fldinst|listtext|pntext|sp|shprslt|nonshppict|xe|tc|list(?:override)?table)$/;
/** Groups that are marked as optional, and hold text all the same. */
const OPTIONAL_TEXT = /^(?:ud|shpinst|footnote|annotation)$/;
const CHARACTERS = new Map(
  Object.entries({
    emdash: '—',
    endash: '–',
    lquote: '‘',
    rquote: '’',
    ldblquote: '“',
    rdblquote: '”',
    bullet: '•',
    zwj: '\u200d',
    zwnj: '\u200c',
    '~': ' ',
    _: '-',
    '\\': '\\',
    '{': '{',
    '}': '}',
  }),
);
const GAPS = new Map<string, Gap>([
  ...['par', 'sect', 'page', 'row', 'shptxt', 'footnote', 'annotation', '\n', '\r'].map(
    (name) => [name, '\n\n'] as const,
  ),
  ...['tab', 'cell', 'nestcell', 'emspace', 'enspace', 'qmspace'].map((name) => [name, ' '] as const),
  ['line', '\n'],
  ['column', '\n'],
]);
/** By a font's `\fcharset`. */
const CODE_PAGES: Readonly<Record<number, string>> = {
  0: 'cp1252',
  77: 'macintosh',
  128: 'cp932',
  129: 'cp949',
  134: 'cp936',
  136: 'cp950',
  161: 'cp1253',
  162: 'cp1254',
  163: 'cp1258',
  177: 'cp1255',
  178: 'cp1256',
  186: 'cp1257',
  204: 'cp1251',
  222: 'cp874',
  238: 'cp1250',
  254: 'cp437',
  255: 'cp850',
};
const CHARACTER_SETS = new Map(Object.entries({ mac: 'macintosh', pc: 'cp437', pca: 'cp850' }));
/** Deeper groups share one state. */
const MAX_DEPTH = 1000;

/** The body, and then its footnotes and comments. A text keeps its source's order, so those map to the file's end. */
export function readRtf(source: string): MappedText {
  return new RtfReader(source).read();
}

class RtfReader {
  private readonly body: TextBuilder;
  private readonly asides: TextBuilder;
  private readonly token = new RegExp(TOKEN);
  private readonly outer: State[] = [];
  private depth = 0;
  private state: State = { skipped: undefined, isAside: false, isDoubleByte: false, font: 0, fallback: 1 };
  private codePage = 'cp1252';
  private defaultFont = 0;
  private readonly fontPages = new Map<number, string>();
  private isOptional = false;
  /** Stand-in characters that are still to be passed over. */
  private toPass = 0;

  constructor(private readonly source: string) {
    this.body = new TextBuilder(source);
    this.asides = new TextBuilder(source);
  }

  read(): MappedText {
    for (let match; (match = this.token.exec(this.source));) {
      const { index, 1: word, 2: number, 3: bytes, 4: symbol, 5: brace, 6: text } = match;
      if (brace) this.onBrace(brace);
      else if (bytes) this.onBytes(bytes, index);
      else if (text) this.put(text.slice(this.toPass), index + this.pass(text.length));
      else this.onControl(word ?? symbol, Number(number ?? 1), index);
    }
    this.body.gap('\n\n');
    const end = this.source.trimEnd().length;
    this.body.put(this.asides.finish().text.trim(), end - 1, end);
    return this.body.finish();
  }

  private get builder(): TextBuilder {
    return this.state.isAside ? this.asides : this.body;
  }

  private onBrace(brace: string): void {
    this.toPass = 0;
    if (brace === '{' && this.depth++ < MAX_DEPTH) this.outer.push({ ...this.state });
    if (brace === '}' && this.depth > 0 && --this.depth < MAX_DEPTH) this.state = this.outer.pop() ?? this.state;
  }

  private onBytes(run: string, start: number): void {
    const all = Buffer.from(run.replace(/\\'|\s/g, ''), 'hex');
    const passed = this.pass(all.length);
    if (this.state.skipped || passed === all.length) return;
    const fontPage = this.fontPages.get(this.state.font) ?? this.codePage;
    const codePage = this.state.isDoubleByte && fontPage === 'cp1252' ? this.codePage : fontPage;
    let text = iconv.decode(all.subarray(passed), codePage);
    // The second byte of a character is written plainly if it is a letter.
    if (text.endsWith('\ufffd') && /^cp9/.test(codePage)) {
      const second =
        /^(?:\\[\\{}]|[@-[\]-z|~])/.exec(this.source.slice(this.token.lastIndex, this.token.lastIndex + 2))?.[0] ?? '';
      this.token.lastIndex += second.length;
      text = iconv.decode(Buffer.concat([all.subarray(passed), Buffer.from(second.slice(-1))]), codePage);
    }
    this.put(text, start + 4 * passed);
  }

  private onControl(name: string, number: number, start: number): void {
    const { state } = this;
    if ((this.isOptional && !OPTIONAL_TEXT.test(name)) || NOT_TEXT.test(name)) state.skipped = 'group';
    this.isOptional = name === '*';
    state.isAside ||= name === 'footnote' || name === 'annotation';
    if (name === 'u') {
      this.put(String.fromCharCode(number & 0xffff), start);
      this.toPass = state.fallback;
    } else if (name === 'uc') state.fallback = Math.max(0, number);
    // A text is given twice: for old readers, and then in Unicode.
    else if (name === 'upr') state.skipped ??= 'oldCopy';
    else if (name === 'ud' && state.skipped === 'oldCopy') state.skipped = undefined;
    else if (name === 'loch' || name === 'hich' || name === 'dbch')
      state.isDoubleByte = name === 'dbch' && /^cp9/.test(this.codePage);
    else if (name === 'bin') this.token.lastIndex += Math.max(0, number);
    else if (name === 'f') state.font = number;
    else if (name === 'deff') state.font = this.defaultFont = number;
    else if (name === 'fcharset' && number in CODE_PAGES) this.fontPages.set(state.font, CODE_PAGES[number]);
    else if (name === 'ansicpg' && iconv.encodingExists(`cp${number}`)) this.codePage = `cp${number}`;
    else if (name === 'cpg' && iconv.encodingExists(`cp${number}`)) this.fontPages.set(state.font, `cp${number}`);
    else if (CHARACTER_SETS.has(name)) this.codePage = CHARACTER_SETS.get(name) ?? this.codePage;
    else if (name === 'deleted' || name === 'plain') {
      if (!state.skipped || state.skipped === 'deleted')
        state.skipped = name === 'deleted' && number !== 0 ? name : undefined;
      if (name === 'plain') state.font = this.defaultFont;
    } else if (CHARACTERS.has(name) && this.pass(1) === 0) this.put(CHARACTERS.get(name) ?? '', start);
    else if (!state.skipped) this.builder.gap(GAPS.get(name) ?? '');
  }

  /** Returns how many of the next `count` characters are stand-ins. */
  private pass(count: number): number {
    const passed = Math.min(count, this.toPass);
    this.toPass -= passed;
    return passed;
  }

  private put(text: string, start: number): void {
    if (!this.state.skipped) this.builder.put(text, start, this.token.lastIndex);
  }
}
