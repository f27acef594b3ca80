import { FiligreeError } from '../../core/errors';
import { commentPlaces } from './comments';
import { htmlPlaces, markdownPlaces, plainPlaces } from './documents';
import { LANGUAGES } from './languages';

/** With neither, the text is plain unless it is JSON, XML or HTML, or its first line names an interpreter. */
export interface FormatHints {
  /** VS Code's. It goes before the file name, except that `plaintext` is also what VS Code calls a file it does not know. */
  readonly languageId?: string;
  readonly fileName?: string;
}

interface Format {
  /** What the user should give more of, when there is too little room. */
  readonly holder: string;
  /** The offsets at which a packet changes nothing, in order. */
  places(text: string): number[];
}

const PLAIN: Format = { holder: 'prose', places: plainPlaces };

const FORMATS = new Map<string, Format>(
  (
    [
      ['plaintext txt text', PLAIN],
      ['markdown md mdown mkd', { holder: 'prose', places: markdownPlaces }],
      ['html htm', { holder: 'prose', places: htmlPlaces }],
      ...LANGUAGES.map(({ names, comments }): [string, Format] => [
        names,
        { holder: 'comments in plain words', places: (text) => commentPlaces(text, comments(text)) },
      ]),
    ] satisfies [string, Format][]
  ).flatMap(([names, format]) => names.split(' ').map((name) => [name, format] as const)),
);

/** Data and build files that would pass for plain text, by their name or in the editor. */
const NOT_PROSE =
  /^\.[^.]*$|^(?:make|gnumake|docker|container|gem|rake|proc|jenkins|vagrant|just|pip)file$|^(?:cmakelists|robots|(?:requirements|constraints)[\w-]*)\.txt$|\.(?:[ct]sv|jsonl?|lock|env|pem|srt)$/;

export function formatOf(text: string, hints: FormatHints): Format {
  const name = formatName(text, hints);
  const format = FORMATS.get(name);
  if (format) return format;
  throw new FiligreeError(
    'bad-input',
    `Filigree knows no safe place for a message in ${JSON.stringify(name.slice(0, 40))} files. ` +
      'Use plain text, Markdown, HTML, or a program with comments.',
  );
}

function formatName(text: string, { languageId, fileName = '' }: FormatHints): string {
  if (languageId && languageId !== 'plaintext') return languageId;
  const base = (fileName.split(/[/\\]/).at(-1) as string).toLowerCase();
  const extension = /.\.([^.]+)$/.exec(base)?.[1];
  if (NOT_PROSE.test(base)) return extension && !FORMATS.has(extension) ? extension : base;
  const isNamed = extension && (FORMATS.has(extension) || !languageId);
  return isNamed && FORMATS.get(extension) !== PLAIN ? extension : nameByContent(text);
}

function nameByContent(text: string): string {
  const opening = text.slice(0, 200).trimStart();
  const interpreter = /^#! ?(?:\S*\/)?(?:env +(?:-\S+ +)*)?([a-z]+)/.exec(opening)?.[1];
  if (interpreter) return interpreter;
  if (/^<(?:!doctype html|html)/i.test(opening)) return 'html';
  if (opening.startsWith('<?xml')) return 'xml';
  return /^(?:\[\s*)*(?:\{\s*"|\[\s*")/.test(opening) ? 'json' : 'plaintext';
}
