import { type MappedText, replaceMapped, TextBuilder } from '../core/text/mapped-text';
import { readHtml } from './html';

const TIMING = /^\s*[\d:,.]+\s*-->|^[\d:]+\.\d+,[\d:]+\.\d+\s*$/;
/** The time of one word, and the styles that SRT borrows from SubStation. */
const INLINE = /<[\d:.]{1,16}>|\{\\[^{}]{0,200}\}/g;
/** Only these are tags. Any other "<" is spoken, as in "a<b and c>d". */
const TAG_OR_SIGN =
  /(<\/?(?:[bciusp]|br|em|strong|ruby|r[tp]|v|lang|font|span)(?:\.[^\s<>]{0,200})? ?\/?>|<(?:v|lang)(?:\.[^\s<>]{0,200})?[ \t][^<>]{0,200}>|<(?:font|span|p) +[\w-]+ ?=[^<>]{0,200}>)|</gi;

/** SRT, WebVTT and SubViewer: the lines of every cue as running text. */
export function readSubtitles(source: string): MappedText {
  const builder = new TextBuilder(source);
  let inCue = false;
  let previous = '';
  const lines = /([^\r\n]*)(?:\r\n?|\n|$)(?=([^\r\n]{0,100}))/g;
  for (const { index, 1: line, 2: next } of source.matchAll(lines)) {
    if (line === '' || TIMING.test(line.slice(0, 100))) inCue = line !== '';
    // The empty line before a cue's number is sometimes missing.
    else if (inCue && !(/^\d+$/.test(line) && TIMING.test(next))) {
      const untimed = replaceMapped(line, INLINE, () => '');
      const escaped = untimed.readOn(replaceMapped(untimed.text, TAG_OR_SIGN, ([, tag]) => (tag ? undefined : '&lt;')));
      const words = escaped.readOn(readHtml(escaped.text));
      // Captions that roll show each line again in the next cue.
      if (words.text.trim() === '' || words.text.trim() === previous) continue;
      previous = words.text.trim();
      builder.gap(' ');
      builder.include(words, index);
    }
  }
  return builder.finish();
}
