/** An engine over a list of pieces. Token 0 ends the text, and `logitsAfter` sees only the answer's tokens. */
export function toyEngine(pieces, logitsAfter, options = {}) {
  const bytes = ['', ...pieces].map((piece) => Buffer.from(piece));
  let promptLength = 0;
  return {
    contextLength: 1000,
    defaults: { temperature: 1, topK: 0 },
    vocabulary: { bytesOf: (token) => bytes[token], endTokens: new Set([0]), specialTokens: new Set([0]) },
    encode(input) {
      const text = typeof input === 'string' ? input : input.map(({ content }) => content).join(' ');
      promptLength = text.split(' ').length;
      return Array(promptLength).fill(0);
    },
    nextLogits: async (tokens) => Float32Array.from(logitsAfter(tokens.slice(promptLength))),
    ...options,
  };
}

/** Says the pieces in order, whatever the key, and then ends. */
export function scriptedEngine(pieces, options) {
  const only = (token) => Array.from({ length: pieces.length + 1 }, (_, at) => (at === token ? 0 : -Infinity));
  return toyEngine(pieces, (answer) => only((answer.length + 1) % (pieces.length + 1)), options);
}
