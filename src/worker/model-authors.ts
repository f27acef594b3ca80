import { detect } from '../core/detection/detect';
import { weakMarkWarning } from '../core/detection/wording';
import { generate, type Generation, type GenerationHooks } from '../core/generation/generate';
import { RemoteWriter } from '../engines/remote/remote-writer';
import type { ServerSpec } from '../engines/remote/spec';
import { openKey } from '../engines/tokenizers/tokenizer-folder';
import { withModelTokenizer } from './key-tokenizer';
import type { ModelKeeper } from './model-keeper';
import type { Author, AuthorInfo, WriteRequest, Written } from './protocol';

/** Writes with the local model or with a server, whichever a call names. */
export class Authors {
  /** It remembers what the server allows, and which keys have passed their test. */
  private remote: { readonly spec: string; readonly writer: RemoteWriter } | undefined;

  constructor(private readonly keeper: ModelKeeper) {}

  /** Loads the model or reaches the server, so that trouble shows before the first request. */
  async prepare(author: Author, signal: AbortSignal): Promise<AuthorInfo> {
    if ('server' in author) return { model: (await this.writerFor(author.server).connect(signal)).model };
    return this.keeper.use(author, signal, ({ contextLength }) => Promise.resolve({ contextLength }));
  }

  async write(call: Author & WriteRequest, hooks: GenerationHooks & { signal: AbortSignal }): Promise<Written> {
    const key = call.request.key && openKey(withModelTokenizer(call.request.key, call));
    const request = { ...call.request, key };
    const generation: Generation =
      'server' in call
        ? await this.writerFor(call.server).generate(request, hooks)
        : await this.keeper.use(call, hooks.signal, (engine) => generate(engine, request, hooks));
    if (!key || generation.finishReason === 'cancelled') return generation;
    const report = detect(generation.text, [key], call.options);
    return { ...generation, report, warning: weakMarkWarning(generation.greedy, report) };
  }

  private writerFor(server: ServerSpec): RemoteWriter {
    const spec = JSON.stringify(server);
    if (this.remote?.spec !== spec) this.remote = { spec, writer: new RemoteWriter(server) };
    return this.remote.writer;
  }
}
