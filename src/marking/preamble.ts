// What a chat model says around the text that it was asked for.

const GREETING = /^(sure|certainly|of course|okay|ok|absolutely)\b[^.!:\n]{0,60}[.!]\s+/i;
const ABOUT_THE_TASK =
  '(?:rewrit\\w*|rewrote|rephras\\w*|reword\\w*|paraphras\\w*|revised|original|version|text|other words)';
/** Such as "Here is the rewritten text:" or "**Original:**", at the start of a line. */
const LABEL = new RegExp(`^[^:.!?\\n]{0,80}\\b${ABOUT_THE_TASK}\\b[^:.!?\\n]{0,100}:\\**\\s*`, 'gim');
/** In any language, a short line that ends in a colon and stands apart. */
const INTRODUCTION = /^.{0,160}[:：]\n\n/;
const SIGN_OFF =
  /\n\s*\(?(note\b|let me know|i hope|hope this|i(?:'ve| have)? (?:made|kept|changed|rewr)|(?:in )?this (?:rewrit|version|revis))[^]*$/i;
const WRAPPED = /^(?:```\w*\n([^]*?)\n?```|["“«]([^"“”«»]*)["”»]?)$/;

/** The new text alone, without what a chat model says around it. What the original has too is kept. */
export function withoutPreamble(reply: string, original: string): string {
  const isNew = (pattern: RegExp): boolean => original.replaceAll('\r\n', '\n').search(pattern) < 0;
  let text = reply.trim();
  if (isNew(GREETING)) text = text.replace(GREETING, '');
  if (isNew(SIGN_OFF)) text = text.replace(SIGN_OFF, '');
  if (isNew(LABEL)) {
    // A model may quote the original under one label, and give its own text under the next.
    const parts = text.split(LABEL).filter((part) => part.trim() !== '');
    const isQuotation = (part: string): boolean => wordsOf(part).join() === wordsOf(original).join();
    text = (parts.find((part) => !isQuotation(part)) ?? parts.at(0) ?? '').trim();
  }
  if (isNew(INTRODUCTION)) text = text.replace(INTRODUCTION, '');
  const wrapped = isNew(/^(["“«]|```)/) ? WRAPPED.exec(text) : null;
  return (wrapped?.[1] ?? wrapped?.[2] ?? text).trim();
}

export function wordsOf(text: string): string[] {
  const segments = new Intl.Segmenter(undefined, { granularity: 'word' }).segment(text.toLowerCase());
  return [...segments].filter(({ isWordLike }) => isWordLike).map(({ segment }) => segment);
}
