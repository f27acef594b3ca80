// What a terminal showed, from a capture of what it was sent. Terminal emulators keep no offsets, which highlights need.
/* eslint-disable no-control-regex */
import { MappedText, replaceMapped } from '../core/text/mapped-text';
import { Screen } from './screen';

/** Ollama's way to wrap: back over the unfinished word, erase it, and start it again on a new line. */
const WORD_WRAP = String.raw`\x1b\[(\d{1,4})D\x1b\[0?K\r{0,2}\n`;
const COMMAND = String.raw`\x1b\[([0-?]{0,64})[ -/]{0,4}([@-~])`;
/** Titles, links and pictures. One that never ends must not swallow the text after it. */
const STRING = String.raw`\x1b[\]P_^k][^\x07\x1b\r\n]*(?:\x07|\x1b\\)`;
/** The lines that `script` adds to what it records. */
const FRAME = String.raw`^Script (?:started|done) on .*`;
const CODE = new RegExp(
  String.raw`${WORD_WRAP}|${COMMAND}|${STRING}|${FRAME}|\x1b[ -/]{0,2}[0-~]|\r{1,2}\n|[\0-\x08\n-\x1f\x7f]`,
  'gm',
);
/** Control characters as programs, `cat -v` and syslog spell them. */
const SPELLINGS: readonly (readonly [character: string, spelt: string])[] = [
  ['\x1b', String.raw`(?:\\(?:e|0?33|x1[bB]|u001[bB])|\^\[|#033|\u241b)(?=\[[\d;?]{0,64}[A-Za-z]|\]\d+;|\(B)`],
  ['\r', String.raw`\\r|\^M|#015`],
  ['\n', String.raw`\\n|#012`],
  ['\b', String.raw`\\(?:b|x08)|\^H|#010`],
  ['\x07', String.raw`\\(?:a|x07|u0007)|\^G|#007`],
];
const SPELT_ESCAPE = new RegExp(SPELLINGS[0][1], 'g');
const SPELT = new RegExp(SPELLINGS.map(([, spelt]) => `(${spelt})`).join('|'), 'g');
/** Source code has a few. */
const MANY = 12;
const SAMPLE_LENGTH = 65_536;
/** A line that is drawn again. Other carriage returns may be line ends, which part words as they are. */
const REDRAWN = /\r([^\r\n]{8})[^\r\n]*\r\1/;

/** Nothing, if the text has no terminal codes. */
export function readTerminal(source: string): MappedText | undefined {
  const hasCodes = source.includes('\x1b') && /\x1b[[\]]/.test(source);
  const isRedrawn = source.includes('\b') || (source.includes('\r') && REDRAWN.test(source));
  if (!hasCodes && !isRedrawn && !source.startsWith('Script started on ')) return undefined;
  return play(source, new Screen(source, !hasCodes || !source.includes('\n')));
}

/** Like `readTerminal`, for codes that were written out as visible characters. */
export function readSpeltCodes(source: string): MappedText | undefined {
  if ((source.slice(0, SAMPLE_LENGTH).match(SPELT_ESCAPE)?.length ?? 0) < MANY) return undefined;
  const sent = replaceMapped(source, SPELT, (match) => SPELLINGS.find((_, at) => match[at + 1])?.[0]);
  return sent.readOn(readTerminal(sent.text) ?? MappedText.over(sent.text));
}

function play(source: string, screen: Screen): MappedText {
  let at = 0;
  for (const { index, 0: code, 1: unfinished, 2: parameters, 3: command } of source.matchAll(CODE)) {
    screen.print(at, index);
    at = index + code.length;
    if (unfinished) {
      screen.back(Number(unfinished));
      screen.erase(Infinity);
    } else if (command) obey(screen, command, parameters);
    else if (/[\n\v\f]$/.test(code)) screen.lineFeed(at - 1);
    else if (code === '\r') screen.toColumn(0);
    else if (code === '\b') screen.back(1);
    else if (code === '\x1b7') screen.save();
    else if (code === '\x1b8') screen.restore();
    else if (code === '\x1bM') screen.up(1);
  }
  screen.print(at, source.length);
  return screen.finish();
}

/** Colours, modes and the like change no letter. */
function obey(screen: Screen, command: string, parameters: string): void {
  if (command === 'm' || /^[<-?]/.test(parameters)) return;
  const [first, second] = parameters.split(';').map(Number);
  const count = first || 1;
  if ('EF'.includes(command)) screen.toColumn(0);
  if ('AF'.includes(command)) screen.up(count);
  else if ('BE'.includes(command)) screen.down(count);
  else if (command === 'C') screen.forward(count);
  else if (command === 'D') screen.back(count);
  else if (command === 'G') screen.toColumn(count - 1);
  else if ('Hfd'.includes(command)) screen.jump(count, (second || 1) - 1);
  else if (command === 'K' && first === 2) screen.clearRow();
  else if ('KJ'.includes(command) && first === 0) screen.erase(Infinity);
  else if (command === 'P') screen.erase(count);
  else if (command === '@') screen.insert(count);
  else if (command === 's') screen.save();
  else if (command === 'u') screen.restore();
}
