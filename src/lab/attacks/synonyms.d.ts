declare module 'synonyms' {
  /** WordNet's synonyms, by word and part of speech. */
  const thesaurus: { readonly dictionary: Readonly<Record<string, Readonly<Record<string, readonly string[]>>>> };
  export default thesaurus;
}
