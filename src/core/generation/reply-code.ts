// A chat model that is asked for code puts it in a fence, with sentences around it.

export interface ReplyCode {
  /** As a reply grows, this only gains at its end. */
  readonly code: string;
  /** Its fence has closed, so the rest of the reply is talk. */
  readonly isOver: boolean;
}

const BLOCK = /^(?:([ \t]*)|.*[:.] *)(`{3,}|~{3,})([^`\n]*)\n([^]*?)(?:(^[ \t]*\2|\2$)|(?![^]))/gm;
/** Such a block says how to install or run the code, unless a script was asked for. */
const COMMANDS = /^\s*(bash|sh|shell|console)\s*$/;
const SCRIPTS = /shell|^bat$|docker|makefile/;
const SENTENCE = /^(?:\*\*|\d+\. )?\p{Lu}[\p{Ll}'’]*[,!]?(?: [^\s=;{}]+)*[.:!?]\**$/u;

/** The first block's code. With no fence, the reply without its sentences, which is known only once it `isWhole`. */
export function codeIn(reply: string, isWhole: boolean, language: string = ''): ReplyCode {
  const text = reply.replaceAll('\r', '');
  const blocks = [...text.matchAll(BLOCK)];
  const block = blocks.find(({ 3: tag }) => !COMMANDS.test(tag) || SCRIPTS.test(language));
  if (!block) return { code: isWhole && blocks.length === 0 ? withoutSentences(text) : '', isOver: false };
  const [, indent = '', , , body, closer] = block as (string | undefined)[];
  // The start of the closing fence, or of an indent that is yet to be taken off, may have come.
  const settled = closer ? body : body?.replace(/\n[ \t]*[`~]*$|`+$/, '');
  const code = (settled ?? '').replace(new RegExp(`^${indent}`, 'gm'), '');
  return { code: code.replace(/^\s*\n/, '').trimEnd(), isOver: closer !== undefined };
}

/** Only those at either end, since a comment or a string may hold more. */
function withoutSentences(text: string): string {
  const lines = text.split('\n');
  const isCode = (line: string): boolean =>
    /\S/.test(line) && !SENTENCE.test(line.trimEnd()) && !line.startsWith('```');
  return lines
    .slice(lines.findIndex(isCode), lines.findLastIndex(isCode) + 1)
    .join('\n')
    .trimEnd();
}
