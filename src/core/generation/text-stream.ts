const decoder = new TextDecoder('utf-8', { ignoreBOM: true });

/** Turns token bytes into text, holding back the first part of a character until the rest arrives. */
export class Utf8Stream {
  private pending: Uint8Array = new Uint8Array();

  /** The text that `push` would return. */
  peek(bytes: Uint8Array): string {
    // Asked for every candidate at every step, and most are ASCII, which needs no decoder.
    let ascii = '';
    for (let at = 0; at < bytes.length && bytes[at] < 0x80; at++) ascii += String.fromCharCode(bytes[at]);
    return this.pending.length === 0 && ascii.length === bytes.length ? ascii : this.split(bytes)[0];
  }

  push(bytes: Uint8Array): string {
    const [text, pending] = this.split(bytes);
    this.pending = pending;
    return text;
  }

  copy(): Utf8Stream {
    return Object.assign(new Utf8Stream(), { pending: this.pending });
  }

  private split(bytes: Uint8Array): [string, Uint8Array] {
    const all = this.pending.length > 0 ? Uint8Array.of(...this.pending, ...bytes) : bytes;
    const whole = lengthOfWholeCharacters(all);
    return [decoder.decode(all.subarray(0, whole)), all.subarray(whole)];
  }
}

function lengthOfWholeCharacters(bytes: Uint8Array): number {
  for (let present = 1; present <= Math.min(3, bytes.length); present++) {
    const byte = bytes[bytes.length - present];
    if (byte >= 0x80 && byte < 0xc0) continue;
    const needed = byte >= 0xf0 ? 4 : byte >= 0xe0 ? 3 : byte >= 0xc0 ? 2 : 1;
    return needed > present ? bytes.length - present : bytes.length;
  }
  return bytes.length;
}

/** Passes text on, holding back whatever may turn out to be the start of a stop string. */
export class StopFilter {
  /** The stop string that ended the text. */
  stopText: string | undefined;
  private held = '';

  constructor(private readonly stops: readonly string[]) {}

  get stopped(): boolean {
    return this.stopText !== undefined;
  }

  push(piece: string): string {
    const text = this.held + piece;
    const found = this.stops.map((stop) => text.indexOf(stop)).filter((index) => index >= 0);
    if (found.length > 0) {
      const at = Math.min(...found);
      this.stopText = this.stops.find((stop) => text.startsWith(stop, at));
      this.held = '';
      return text.slice(0, at);
    }
    let safe = 0;
    while (safe < text.length && !this.stops.some((stop) => stop.startsWith(text.slice(safe)))) safe++;
    this.held = text.slice(safe);
    return text.slice(0, safe);
  }

  flush(): string {
    return this.held;
  }
}
