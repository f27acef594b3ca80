import { MappedText, TextBuilder } from '../core/text/mapped-text';
import { readJsonString } from './escapes';
import { withoutInnerHtml } from './html';
import { joinStreams } from './streams/join';
import { endOfString } from './streams/objects';
import { mayHoldStream } from './streams/signs';
import { readTerminal } from './terminal';

const BEFORE_VALUE = /\s*:/y;
const INNER_JSON = /^\s*(?:\[\s*)*\{\s*"/;
const MAX_DEPTH = 3;

/** The strings that are values, each as a paragraph. It asks for no valid JSON, since logs are cut and mixed. */
export function readJson(source: string): MappedText {
  return readNested(source, 0);
}

/** A saved stream among other lines, which are kept. Nothing, if there is none. */
export function readStream(source: string, depth: number = 0): MappedText | undefined {
  return readReplies(source, depth, (rest) => MappedText.over(rest));
}

/** A value may itself be JSON, as a logged response is, or a stream, a program's output or a part of a page. */
export function readValue(written: MappedText, depth: number = 0): MappedText {
  const shown = readTerminal(written.text);
  const value = shown ? written.readOn(shown) : written;
  if (depth === MAX_DEPTH) return withoutInnerHtml(value);
  const inner = (INNER_JSON.test(value.text) ? readNested : readStream)(value.text, depth + 1);
  return inner ? value.readOn(inner) : withoutInnerHtml(value);
}

function readNested(source: string, depth: number): MappedText {
  return readReplies(source, depth, (rest) => readStrings(rest, depth)) ?? readStrings(source, depth);
}

function readReplies(source: string, depth: number, rest: (source: string) => MappedText): MappedText | undefined {
  return mayHoldStream(source) ? joinStreams(source, { rest, value: (text) => readValue(text, depth) }) : undefined;
}

function readStrings(source: string, depth: number): MappedText {
  const builder = new TextBuilder(source);
  for (let start = source.indexOf('"') + 1, end; start > 0; start = source.indexOf('"', end + 1) + 1) {
    end = endOfString(source, start);
    BEFORE_VALUE.lastIndex = end + 1;
    if (BEFORE_VALUE.test(source)) continue;
    builder.gap('\n\n');
    const value = source.slice(start, end);
    if (/[\\<&]/.test(value)) builder.include(readValue(readJsonString(value), depth), start);
    else builder.copy(start, end);
  }
  return builder.finish();
}
