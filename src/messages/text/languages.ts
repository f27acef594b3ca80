import { csharp, dart, kotlin, scala } from '@codemirror/legacy-modes/mode/clike';
import { lua } from '@codemirror/legacy-modes/mode/lua';
import { ruby } from '@codemirror/legacy-modes/mode/ruby';
import { shell } from '@codemirror/legacy-modes/mode/shell';
import { standardSQL } from '@codemirror/legacy-modes/mode/sql';
import { swift } from '@codemirror/legacy-modes/mode/swift';
import { toml } from '@codemirror/legacy-modes/mode/toml';
import { parser as cpp } from '@lezer/cpp';
import { parser as css } from '@lezer/css';
import { parser as go } from '@lezer/go';
import { parser as java } from '@lezer/java';
import { parser as javascript } from '@lezer/javascript';
import { parser as php } from '@lezer/php';
import { parser as python } from '@lezer/python';
import { parser as rust } from '@lezer/rust';
import type { CommentFinder } from './comments';
import { lexedComments, parsedComments, yamlComments } from './lexers';

interface Language {
  /** VS Code's language ids, the ends of file names, and the interpreters that a first line may name. */
  readonly names: string;
  readonly comments: CommentFinder;
}

const script = (dialect: string): CommentFinder => parsedComments(javascript.configure({ dialect }));

/** Documentation comments hold tests, and macros turn them into help text. */
const rustComments: CommentFinder = (text) =>
  parsedComments(rust)(text).filter(({ start }) => !/^\/[/*][/*!]/.test(text.slice(start, start + 3)));

/** The comment before `import "C"` is compiled as C. */
const goComments: CommentFinder = (text) => {
  const from = text.search(/^[ \t]*(?:import[ \t]+)?"C"/m);
  return parsedComments(go)(text).filter(({ start }) => start > from);
};

/** A file that declares another encoding cannot hold the carriers. */
const inUtf8 =
  (comments: CommentFinder): CommentFinder =>
  (text) =>
    /^(?:.*\r?\n)?[ \t]*#.*coding[:=][ \t]*(?!utf-?8)\w/i.test(text.slice(0, 1000)) ? [] : comments(text);

export const LANGUAGES: readonly Language[] = [
  { names: 'javascript javascriptreact js mjs cjs jsx node', comments: script('jsx') },
  { names: 'typescript ts mts cts', comments: script('ts') },
  { names: 'typescriptreact tsx', comments: script('ts jsx') },
  { names: 'python py pyi pyw', comments: inUtf8(parsedComments(python)) },
  { names: 'c h cpp cc cxx hpp hh hxx', comments: parsedComments(cpp) },
  { names: 'java', comments: parsedComments(java) },
  { names: 'go', comments: goComments },
  { names: 'rust rs', comments: rustComments },
  { names: 'php', comments: parsedComments(php) },
  { names: 'css', comments: parsedComments(css) },
  { names: 'yaml yml dockercompose github-actions-workflow', comments: yamlComments },
  { names: 'shellscript sh bash zsh dash', comments: lexedComments(shell, '#', /(?<!<)<<(?!<)/) },
  { names: 'ruby rb', comments: inUtf8(lexedComments(ruby, '#', /<<[-~]?["'`\w]|^__END__|%[qQwWiIrsx]?[^\w\s=]/)) },
  { names: 'csharp cs', comments: lexedComments(csharp, '//', /"""|@\$"/) },
  { names: 'kotlin kt kts', comments: lexedComments(kotlin, '//', /"""/) },
  { names: 'scala', comments: lexedComments(scala, '//', /"""/) },
  { names: 'swift', comments: lexedComments(swift, '//', /"""|#["/]/) },
  { names: 'dart', comments: lexedComments(dart, '//', /"""|'''/) },
  { names: 'lua', comments: lexedComments(lua, '--', /\\z?$/) },
  { names: 'sql', comments: lexedComments(standardSQL, '--', /\$\w*\$|\\'|^[^']*(?:'[^']*'[^']*)*'[^']*$/) },
  { names: 'toml', comments: lexedComments(toml, '#', /"""|'''/) },
];
