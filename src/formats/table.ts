// Every format that Filigree reads. A reader loads when its first file turns up.
import { FiligreeError } from '../core/errors';
import type { Markup, Packaged } from './format';
import { ARCHIVE, OTHER_ARCHIVE } from './signatures';

const ZIP = /^PK/;
/** Such a zip begins with its own type, unpacked. */
const zipOfType = (type: string): RegExp => new RegExp(`^PK\\x03\\x04[^]{26}mimetypeapplication/${type}`);
const OLD_OFFICE = String.raw`\xd0\xcf\x11\xe0`;
const LINE_END = String.raw`(?:\r{0,2}\n|\r(?!\r?\n))`;
const MAIL_HEADER = String.raw`(?:[\w.$#-]+:.*${LINE_END}(?:[ \t].*${LINE_END})*)`;
const ONLY_IN_MAIL = String.raw`(?:MIME-Version:|Message-ID:|Received:|Content-Transfer-Encoding:|Content-Type:\s*multipart/)`;
/** After a banner, a count of bytes or a mailbox's line, one header is not enough. */
const MAIL_START = String.raw`^(?:(?:From \S.*${LINE_END})?|(?:.{0,200}${LINE_END}){1,8}?(?=(?:From|To|Date|Subject|Return-Path):|${ONLY_IN_MAIL})${MAIL_HEADER})${MAIL_HEADER}*?`;
const UUENCODED = String.raw`(?:^|[\r\n])begin(?: [0-7]{3,4} .+${LINE_END}M[ -\x60]{60}|-base64 [0-7]{3,4} .+${LINE_END}[\w+/]{60})`;

/** A document that holds text which Filigree cannot get at. Unlike a picture, it is never passed over in silence. */
function unreadable(extensions: readonly string[], needs: RegExp, problem: string): Packaged {
  const refuse: Packaged['load'] = () =>
    Promise.resolve((_, { name }) => Promise.reject(new FiligreeError('unreadable', `${name} ${problem}.`)));
  return { name: extensions[0], extensions, needs, load: refuse };
}

export const ANY_ARCHIVE: Packaged = {
  name: 'archive',
  extensions: [],
  signature: ARCHIVE,
  load: async () => (await import('./archive')).readArchive,
};

export const PACKAGED: readonly Packaged[] = [
  {
    name: 'pdf',
    extensions: ['pdf'],
    needs: /%PDF-/,
    signature: /^%PDF-/,
    load: async () => (await import('./pdf')).readPdf,
  },
  {
    name: 'odt',
    extensions: ['odt', 'ott', 'odp', 'otp', 'ods', 'odg'],
    needs: ZIP,
    signature: zipOfType(String.raw`vnd\.oasis\.opendocument`),
    load: async () => (await import('./open-document')).readOpenDocument,
  },
  {
    name: 'epub',
    extensions: ['epub'],
    needs: ZIP,
    signature: zipOfType(String.raw`epub\+zip`),
    load: async () => (await import('./epub')).readEpub,
  },
  {
    name: 'pptx',
    extensions: ['pptx', 'pptm', 'ppsx', 'potx'],
    needs: ZIP,
    part: /^ppt[/\\]presentation\.xml$/i,
    load: async () => (await import('./pptx')).readPptx,
  },
  {
    name: 'docx',
    extensions: ['docx', 'docm', 'dotx', 'dotm'],
    needs: ZIP,
    part: /^word[/\\]document\d*\.xml$/i,
    load: async () => (await import('./docx')).readDocx,
  },
  {
    name: 'ipynb',
    extensions: ['ipynb'],
    signature: /^\{\s*"cells"\s*:\s*\[\s*\{[^]*"cell_type"/,
    load: async () => (await import('./notebook')).readNotebook,
  },
  unreadable(
    ['doc', 'ppt', 'xls', 'msg', 'hwp', 'wps', 'docx', 'pptx', 'xlsx'],
    new RegExp(`^${OLD_OFFICE}`),
    'is in an old Office format, or needs a password. Save an unlocked copy as .docx, .pptx, .csv or .eml',
  ),
  unreadable(
    ['xlsx', 'xlsm', 'pages', 'key', 'numbers', 'xps', 'oxps'],
    ZIP,
    'is in a format that Filigree cannot read. Export it as PDF, .docx or .csv',
  ),
  unreadable(
    ['mobi', 'azw', 'azw3', 'djvu', 'pst', 'one', 'wpd', 'parquet'],
    /\0/,
    'is in a format that Filigree cannot read. Export its text',
  ),
  {
    ...unreadable(['7z'], OTHER_ARCHIVE, 'is an archive of a kind that Filigree cannot open. Unpack it and check that'),
    signature: OTHER_ARCHIVE,
  },
  ANY_ARCHIVE,
];

const MAIL: Markup = {
  name: 'mail',
  extensions: ['eml', 'emlx', 'mbox', 'mbx', 'mht', 'mhtml', 'uue'],
  signature: new RegExp(`^BABYL OPTIONS:|${MAIL_START}${ONLY_IN_MAIL}`, 'i'),
  holdsFiles: true,
  // Each part names its own, and Latin-1 keeps the bytes until then.
  encodingIn: () => 'latin1',
  load: async () => (await import('./mail')).readMail,
};

const CAST: Markup = {
  name: 'asciicast',
  extensions: ['cast'],
  signature: /^\{(?=[^]{0,400}"version": ?[123]\b)(?=[^]{0,400}"(?:width|cols)": ?\d)[^]*\[\s*\d[\d.e-]*,\s*"/,
  load: async () => (await import('./cast')).readCast,
};

/** What a file's start shows beyond doubt, whatever its name says. */
export const UNMISTAKABLE: readonly Markup[] = [
  {
    ...MAIL,
    signature: new RegExp(String.raw`${MAIL_START}(?:Content-Transfer-Encoding:|Content-Type:\s*multipart/)`, 'i'),
  },
  CAST,
];

export const MARKUP: readonly Markup[] = [
  {
    name: 'rtf',
    extensions: [],
    signature: /^\s*\{\\rtf/,
    encodingIn: (head) => `cp${/\\ansicpg(\d+)/.exec(head)?.[1] ?? 1252}`,
    load: async () => (await import('./rtf')).readRtf,
  },
  MAIL,
  CAST,
  {
    name: 'subtitles',
    extensions: ['srt', 'vtt', 'sbv'],
    signature: /^WEBVTT|^\s*\d+\r?\n[\d:,.]+ --> /,
    load: async () => (await import('./subtitles')).readSubtitles,
  },
  {
    name: 'html',
    extensions: ['html', 'htm', 'xhtml', 'shtml'],
    languages: ['html'],
    signature:
      /^\s*(?:<[?!][^>]*>\s*){0,4}<(?:!doctype html|(?:html|head|body|meta|p|div|span|article|section|h1)[\s>])/i,
    encodingIn: (head) => /<(?:meta[^>]*charset|\?xml[^>]*encoding)\s*=\s*["']?([\w-]+)/i.exec(head)?.[1],
    load: async () => (await import('./html')).readHtml,
  },
  {
    name: 'xml',
    extensions: ['xml', 'rss', 'atom', 'svg', 'fodt', 'fb2', 'xlf', 'xliff', 'ttml', 'dfxp', 'opml', 'enex', 'dita'],
    languages: ['xml'],
    signature: /^\s*<\?xml\s/,
    encodingIn: (head) => /^<\?xml[^>]*encoding\s*=\s*["']([\w-]+)/.exec(head)?.[1],
    load: async () => (await import('./html')).readXml,
  },
  {
    name: 'markdown',
    extensions: ['md', 'markdown', 'mdx', 'mdown', 'mkd', 'rmd', 'qmd'],
    languages: ['markdown'],
    load: async () => (await import('./markdown')).readMarkdown,
  },
  {
    name: 'latex',
    extensions: ['tex', 'ltx', 'latex'],
    languages: ['latex', 'tex'],
    signature: /^(?:%.*\r?\n|\r?\n)*\\(?:documentclass|PassOptionsToPackage|section|chapter)\b/,
    load: async () => (await import('./latex')).readLatex,
  },
  {
    name: 'json',
    extensions: ['json', 'jsonl', 'ndjson', 'jsonc', 'har'],
    languages: ['json', 'jsonl', 'jsonc'],
    signature: /^\s*(?:\[\s*)*(?:\{\s*"[^"\n]*"\s*:|\[\s*"(?:[^"\\\n]|\\.)*"\s*[,\]])/,
    load: async () => (await import('./json')).readJson,
  },
  { ...MAIL, signature: new RegExp(UUENCODED) },
  {
    name: 'csv',
    extensions: ['csv', 'tsv'],
    languages: ['csv', 'tsv'],
    load: async () => (await import('./csv')).readCsv,
  },
  {
    name: 'escapes',
    extensions: ['log', 'yaml', 'yml', 'toml', 'properties'],
    languages: ['log', 'yaml'],
    load: async () => (await import('./escapes')).readEscapes,
  },
];
