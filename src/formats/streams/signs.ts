/** A field that only the events of a stream have, with its quotes escaped or not. */
const SIGN =
  /["'](?:(?:delta|candidates|meta_info)\\*["'] ?:|token\\*["'] ?:\s*\{|(?:done|stop)\\*["'] ?: ?[tTfF]|finish_reason\\*["'] ?: ?(?:null|None|\\*"\\*")|text_completion\\*["']|choices\\*["'] ?: ?\[\{\\*["'](?:text|index)|type\\*["'] ?: ?\\*["'](?:response\.|message_st|content_block))/g;

/** Quick enough to ask of every text. */
export function mayHoldStream(text: string): boolean {
  SIGN.lastIndex = text.indexOf('{');
  return SIGN.lastIndex >= 0 && SIGN.test(text);
}
