import { detect } from '../../core/detection/detect';
import { FiligreeError } from '../../core/errors';
import { Answer } from '../../core/generation/answer';
import { resolveSettings } from '../../core/generation/settings';
import { digestOf } from '../../core/keys/key';
import type { ReadyKey } from '../../core/keys/variants';
import type { ServerMark } from '../../core/schemes/scheme';
import type { ServerApi } from './api';
import { Refusal } from './failures';
import type { ServerConnection } from './http';
import { ServerStream } from './streaming';

/** A server may be restarted without its watermark, so a passed test is trusted for only this long. */
const TEST_LIFETIME_MS = 10 * 60_000;
const TEST = {
  prompt: 'Here is a strange and rambling story.\n\nOne evening,',
  settings: resolveSettings({ temperature: 1.3, topK: 200, maxTokens: 160, minTokens: 160 }),
  alpha: 1e-3,
  tries: 2,
};

/** Servers ignore a watermark switch that they do not know, so a test passage must show the key's mark first. */
export class OwnWatermark {
  private readonly passed = new Map<string, { readonly switches: object; readonly at: number }>();

  constructor(
    private readonly connection: ServerConnection,
    private readonly api: ServerApi,
  ) {}

  async provenSwitches(key: ReadyKey, mark: ServerMark, signal?: AbortSignal): Promise<object> {
    const { connection } = this;
    const known = this.passed.get(digestOf(key));
    if (known && Date.now() - known.at < TEST_LIFETIME_MS) return known.switches;
    // Fails before any request if the key lacks its tokenizer.
    detect('', [key]);
    const withKey = connection.root.startsWith('https:') || connection.isLocal ? mark.withKey : undefined;
    if (withKey) connection.neverRepeat(withKey.secret);
    const options = mark.wireFormat === this.api.wireFormat ? [mark.on, ...(withKey ? [withKey.switches] : [])] : [];
    let said = '';
    for (const switches of options) {
      try {
        if (!(await this.showsMark(key, switches, signal))) continue;
        this.passed.set(digestOf(key), { switches, at: Date.now() });
        return switches;
      } catch (error) {
        if (!(error instanceof Refusal) || error.code === 'server-key-needed') throw error;
        said = ` ${error.message}`;
      }
    }
    throw new FiligreeError(
      'server-refused',
      `${connection.host} does not write the ${key.scheme} mark of the key "${key.name}".${said} Check its watermark settings and the key's tokenizer, or use a filigree-1 key.`,
    );
  }

  private async showsMark(key: ReadyKey, switches: object, signal?: AbortSignal): Promise<boolean> {
    const { settings, alpha } = TEST;
    for (let attempt = 0; attempt < TEST.tries; attempt++) {
      const prompt = { kind: 'raw', text: `${attempt + 1}. ${TEST.prompt}` } as const;
      const answer = new Answer({ prompt, settings });
      const stream = new ServerStream(this.connection, this.api, { prompt, settings, switches }, answer, { signal });
      const { text } = await answer.complete(() => stream.run());
      signal?.throwIfAborted();
      if (detect(text, [key], { alpha }).verdict === 'marked') return true;
    }
    return false;
  }
}
