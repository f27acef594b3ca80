// filigree-1 written the slow, obvious way, straight from docs/scheme.md. It shares no code with the product.
import { createCipheriv } from 'node:crypto';

const FROM = [...'авекмнорстухіѕјαβεζηικμνορτυχ'];
const TO = 'abekmhopctyxisjabezhikmnoptyx';
const ALONE = ['Han', 'Hiragana', 'Katakana', 'Thai', 'Lao', 'Khmer', 'Myanmar']
  .map((name) => `\\p{sc=${name}}`)
  .join('');
const WORD = new RegExp(`(?=[${ALONE}])[\\p{L}\\p{N}]|(?:(?![${ALONE}])[\\p{L}\\p{N}])+`, 'gu');

export function stemsOf(text) {
  const folded = [...text]
    .flatMap((character) => [
      ...character
        .normalize('NFKD')
        .replace(/[\p{M}\p{DI}]/gu, '')
        .toUpperCase(),
    ])
    .map((character) => character.toLowerCase())
    // Two lone surrogates must not meet and form a letter.
    .map((character) => TO[FROM.indexOf(character)] ?? character.replace(/\p{Cs}/u, ' '))
    .join('');
  return (folded.match(WORD) ?? []).map((word) => [...word].slice(0, 4).join(''));
}

export function stemHashOf(stem) {
  return Number([...stem].reduce((h, c) => ((h ^ BigInt(c.codePointAt(0))) * 16777619n) % 2n ** 32n, 2166136261n));
}

export function gramsOf(text, context) {
  const stemHashes = stemsOf(text).map(stemHashOf);
  return stemHashes.slice(context).map((_, at) => stemHashes.slice(at, at + context + 1));
}

export function wordOf(gram, secret) {
  const block = Buffer.alloc(16);
  gram.forEach((stemHash, at) => block.writeUInt32LE(stemHash, 4 * (4 - gram.length + at)));
  return createCipheriv('aes-128-ecb', Buffer.from(secret, 'hex'), null).update(block).readUInt32LE(0);
}

export function scoresOf(text, secret, context) {
  const distinct = new Map(gramsOf(text, context).map((gram) => [gram.join(), gram]));
  return [...distinct.values()].map((gram) => -Math.log(1 - (wordOf(gram, secret) + 0.5) / 2 ** 32));
}
