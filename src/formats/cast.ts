// asciinema's recordings, versions 1 to 3.
import { type MappedText, replaceMapped, TextBuilder } from '../core/text/mapped-text';
import { readJsonString } from './escapes';
import { readJson, readValue } from './json';
import { endOfString } from './streams/objects';

/** Version 1 has only output, and no letter for it. */
const EVENT = /\[\s*\d[\d.eE+-]*\s*,\s*(?:"([a-z])"\s*,\s*)?"/g;

/** Any long title or command, the output, and then what was typed, which the output has mostly echoed. */
export function readCast(source: string): MappedText {
  const [output, input] = [new TextBuilder(source), new TextBuilder(source)];
  EVENT.lastIndex = 0;
  let heading = source;
  for (let event; (event = EVENT.exec(source));) {
    if (heading === source) heading = source.slice(0, event.index);
    const start = EVENT.lastIndex;
    EVENT.lastIndex = endOfString(source, start);
    const [, kind = 'o'] = event;
    if (kind !== 'r' && kind !== 'x')
      (kind === 'o' ? output : input).include(readJsonString(source.slice(start, EVENT.lastIndex)), start);
  }
  const labels = readJson(heading);
  const sentences = labels.readOn(replaceMapped(labels.text, /^.{1,40}$/gm, () => ''));
  const builder = new TextBuilder(source);
  for (const part of [sentences, readValue(output.finish()), readValue(input.finish())]) {
    builder.gap('\n\n');
    builder.include(part, 0);
  }
  return builder.finish();
}
