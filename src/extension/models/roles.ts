/** What a model is for. */
export type Role = 'prose' | 'code';

const PROSE_LANGUAGES =
  /^(plaintext|markdown|mdx|quarto|rmd|latex|tex|typst|restructuredtext|asciidoc|org|git-commit)$/;

export function roleOf({ languageId }: { readonly languageId: string }): Role {
  return PROSE_LANGUAGES.test(languageId) ? 'prose' : 'code';
}
