import { modelNameOf } from '../engines/model-source';
import { RemoteWriter } from '../engines/remote/remote-writer';
import type { LabResults } from '../lab/results';
import { localWriter, serverWriter, type Writer } from '../lab/run/writer';
import type { CallContext } from './call-server';
import type { ModelKeeper } from './model-keeper';
import type { Author, LabCall } from './protocol';

const SERVER_REQUESTS = 8;

/** Runs the lab beside the model, so that a custom scheme and the engine's scores are in one thread. */
export async function runLabCall(
  keeper: ModelKeeper,
  call: LabCall,
  { signal, report }: CallContext<'lab'>,
): Promise<LabResults> {
  const { plan } = call;
  async function writerFor(author: Author): Promise<Writer> {
    if ('server' in author) {
      const remote = new RemoteWriter(author.server);
      const { model } = await remote.connect(signal);
      const identity = JSON.stringify([author.server.url, model]);
      return serverWriter(
        {
          name: model ?? new URL(author.server.url).host,
          identity,
          concurrency: plan.serverRequests ?? SERVER_REQUESTS,
        },
        remote,
      );
    }
    const { folder, quantisation } = author.model;
    const traits = {
      name: modelNameOf(folder),
      identity: JSON.stringify([folder, quantisation]),
      tokenizerFolder: folder,
    };
    return localWriter(traits, (stop, work) => keeper.use(author, stop, work));
  }
  // Its libraries are set up only when they are needed.
  const { runLab } = await import('../lab/run/run');
  const writer = await writerFor(call.writer);
  const judge = call.judge ? await writerFor(call.judge) : writer;
  return runLab(plan, writer, judge, { signal, onProgress: report, onWarning: (warning) => report({ warning }) });
}
