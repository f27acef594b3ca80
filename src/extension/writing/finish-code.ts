// Cuts new code back to where it can stop, and closes the blocks that it has opened.
import { type CodePlace, CodeReader, type CodeStop } from '../../core/generation/code-stops';
import { errorFinderFor } from './syntax-errors';

/** On each side of the cursor. The text may be parsed once for each place to stop, on the editor's thread. */
const PARSED_CHARACTERS = 8000;

/** Empty if the code never comes to a place where it can stop. */
export async function finishCode(text: string, isWhole: boolean, place: CodePlace): Promise<string> {
  const { stops } = new CodeReader(place).read(text, isWhole);
  const codeTo = ({ at, closers }: CodeStop): string => text.slice(0, at) + closers;
  const fits = await testOfFit(place);
  const whole = stops.findLast((stop) => !stop.opensBlock && fits(codeTo(stop)));
  if (whole) return codeTo(whole);
  // Failing that, a first line that opens a block is of use by itself, as it is what the user would type next.
  const head = stops.find(({ at, opensBlock }) => opensBlock && !text.slice(0, at).includes('\n'));
  return head && fits(codeTo(head) + (place.language === 'python' ? ' pass' : '')) ? codeTo(head) : '';
}

/** Tells whether code has no syntax error, and causes none around it. With no grammar for the language, all code fits. */
async function testOfFit(place: CodePlace): Promise<(code: string) => boolean> {
  const findErrors = await errorFinderFor(place.language);
  if (!findErrors) return () => true;
  // A line at the margin most likely starts a statement.
  const before =
    place.before.length > PARSED_CHARACTERS
      ? place.before.slice(-PARSED_CHARACTERS).replace(/^[^]*?\n(?=\w)/, '')
      : place.before;
  const after = place.after.slice(0, PARSED_CHARACTERS);
  const allowed = findErrors(before + after).length;
  return (code) => {
    const errors = findErrors(before + code + after);
    return errors.length <= allowed && !errors.some((at) => at > before.length && at < before.length + code.length);
  };
}
