import { FiligreeError } from '../../core/errors';

const LAYOUTS = [['tokenizer.json'], ['vocab.json', 'merges.txt']];
/** The model's config.json gives its vocabulary size. */
const HELPFUL = ['tokenizer_config.json', 'config.json'];

export function holdsTokenizer(has: (file: string) => boolean): boolean {
  return LAYOUTS.some((layout) => layout.every(has));
}

/** The files that reading tokens takes, out of those in a folder or a Hub repository. */
export function tokenizerFilesAmong(has: (file: string) => boolean, place: string): string[] {
  const layout = LAYOUTS.find((files) => files.every(has));
  if (layout) return [...layout, ...HELPFUL.filter(has)];
  throw new FiligreeError(
    'bad-key',
    `There is no tokenizer.json in ${place}. Set the key's "tokenizer" to a folder or Hub id that has one.`,
  );
}
