// The fingerprint by which GitHub follows an alert across commits. Its upload works this out from the file, and warns
// of a result that carries another (github/codeql-action, src/fingerprints.ts).

const WINDOW = 100;

/** Returns a function from a line's number to the hash of the 100 characters from its start on, and which such line it is. */
export function lineHasher(text: string): (line: number) => string {
  const packed = `${text.replace(/\r\n?/g, '\n').replace(/[ \t]+/g, '')}\uffff`;
  const starts = [0];
  for (const { index } of packed.matchAll(/\n/g)) starts.push(index + 1);
  return (line) => {
    const start = starts[line - 1] ?? packed.length;
    const window = packed.slice(start, start + WINDOW);
    let hash = 0n;
    for (let at = 0; at < WINDOW; at++) hash = BigInt.asUintN(64, 37n * hash + BigInt(window.charCodeAt(at) || 0));
    const alike = starts.slice(0, line).filter((each) => packed.startsWith(window, each));
    return `${hash.toString(16)}:${alike.length}`;
  };
}
