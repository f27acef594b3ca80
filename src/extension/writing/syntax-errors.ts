import type { Parser, SyntaxNode } from '@lezer/common';

/** Gives their offsets in a program. */
export type ErrorFinder = (source: string) => number[];

/** Editors' grammars let some errors pass. Such a rule finds those that a model often makes. */
type Rule = (node: SyntaxNode, source: string) => SyntaxNode[];

const DIALECTS: Readonly<Partial<Record<string, string>>> = {
  javascript: 'jsx',
  javascriptreact: 'jsx',
  typescript: 'ts',
  typescriptreact: 'ts jsx',
};

/** Undefined if there is no grammar for the language, which is named as in VS Code. */
export async function errorFinderFor(language: string = ''): Promise<ErrorFinder | undefined> {
  if (language === 'python') return finderOf((await import('@lezer/python')).parser, [misindented, unhandledTry]);
  const dialect = DIALECTS[language];
  if (dialect === undefined) return undefined;
  return finderOf((await import('@lezer/javascript')).parser.configure({ dialect }), [declaredTwice]);
}

function finderOf(parser: Parser, rules: readonly Rule[]): ErrorFinder {
  return (source) => {
    const errors: SyntaxNode[] = [];
    parser.parse(source).iterate({
      enter: ({ node }) =>
        void errors.push(...(node.type.isError ? [node] : rules.flatMap((rule) => rule(node, source)))),
    });
    return errors.map(({ from }) => from);
  };
}

function misindented(node: SyntaxNode, source: string): SyntaxNode[] {
  if (node.name !== 'Script' && node.name !== 'Body') return [];
  const indentOf = ({ from }: SyntaxNode): string => source.slice(source.lastIndexOf('\n', from) + 1, from);
  const statements = node.getChildren('Statement').filter((statement) => !/\S/.test(indentOf(statement)));
  return statements.filter(
    (statement) => indentOf(statement) !== (node.name === 'Script' ? '' : indentOf(statements[0])),
  );
}

function unhandledTry(node: SyntaxNode): SyntaxNode[] {
  return node.name === 'TryStatement' && !node.getChild('except') && !node.getChild('finally') ? [node] : [];
}

/** A model that cannot see past the cursor declares again what is declared there. */
function declaredTwice(node: SyntaxNode, source: string): SyntaxNode[] {
  if (node.name !== 'Script' && node.name !== 'Block') return [];
  const declarations = node.getChildren('VariableDeclaration').filter(({ firstChild }) => firstChild?.name !== 'var');
  const defined = [...(node.parent?.getChildren('ParamList') ?? []), ...declarations].flatMap((declaration) =>
    declaration.getChildren('VariableDefinition'),
  );
  const names = defined.map(({ from, to }) => source.slice(from, to));
  return defined.filter((_, at) => names.indexOf(names[at]) < at);
}
