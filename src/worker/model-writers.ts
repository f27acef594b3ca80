import { detect } from '../core/detection/detect';
import { weakMarkWarning } from '../core/detection/wording';
import { hasCode } from '../core/errors';
import type { GenerationHooks, Writer } from '../core/generation/writer';
import { choosesTexts } from '../core/keys/variants';
import { localWriter } from '../engines/local/local-writer';
import { openServerWriter } from '../engines/remote/server-writer';
import { openKey, withTokenizerOr } from '../tokenizers/tokenizer-folder';
import type { ModelKeeper } from './model-keeper';
import type { WriteRequest, WriterInfo, WriterSpec, Written } from './protocol';

/** Opens the writer that a call names. Nothing after this asks whether it is a model or a server. */
export class Writers {
  /** Each remembers what its server allows, and which keys have passed their test. */
  private readonly servers = new Map<string, Writer>();

  constructor(private readonly keeper: ModelKeeper) {}

  async open(spec: WriterSpec, signal: AbortSignal): Promise<Writer> {
    if (spec.kind === 'local') return localWriter(spec.model, (stop, work) => this.keeper.use(spec, stop, work));
    const writer = this.servers.get(JSON.stringify(spec)) ?? (await openServerWriter(spec.server, signal));
    this.servers.set(JSON.stringify(spec), writer);
    return writer;
  }

  /** Loads the model or reaches the server, so that trouble shows before the first request. */
  async prepare(spec: WriterSpec, signal: AbortSignal): Promise<WriterInfo> {
    const { name, tokenizerFolder, withEngine } = await this.open(spec, signal);
    const contextLength = await withEngine?.(signal, (engine) => Promise.resolve(engine.contextLength));
    return { name, tokenizerFolder, contextLength };
  }

  async write(call: WriteRequest, hooks: GenerationHooks & { signal: AbortSignal }): Promise<Written> {
    const writer = await this.open(call.writer, hooks.signal);
    const key = call.request.key && openKey(withTokenizerOr(call.request.key, writer.tokenizerFolder));
    const generation = await writer.write({ ...call.request, key }, hooks).catch((error: unknown) => {
      // Another server or model may have taken that address.
      if (!hasCode(error, 'cancelled')) this.servers.delete(JSON.stringify(call.writer));
      throw error;
    });
    if (!key || generation.finishReason === 'cancelled') return generation;
    const report = detect(generation.text, [key], call.options);
    const { strength, topK } = call.request.settings;
    const couldBeStrong = strength !== 'strong' && topK !== 1 && choosesTexts(key);
    return { ...generation, report, warning: weakMarkWarning(generation.greedy, report, couldBeStrong) };
  }
}
