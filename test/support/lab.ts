import { join } from 'node:path';
import { stringify } from 'yaml';
import { createRandom } from '../../src/core/random/uniform';
import { localWriter } from '../../src/engines/local/local-writer';
import { readConfig } from '../../src/lab/config/config';
import { runLab } from '../../src/lab/run/run';
import { openTokenizer } from '../../src/tokenizers/tokenizer-folder';
import { folderWith } from './files';
import { tokenizerFolder } from './token-texts';

const TOKENIZER = tokenizerFolder('gpt2');

/** A model of eight likely words a step, which depend only on the last two tokens. */
function wordModel() {
  const tokenizer = openTokenizer(TOKENIZER);
  const { vocabulary } = tokenizer;
  const words = [...Array(3000).keys()].filter((token) => /^ [a-z]{4,}$/.test(Buffer.from(vocabulary.bytesOf(token))));
  const logitsAfter = (tokens) => {
    const random = createRandom(tokens.slice(-2).join());
    const logits = new Float32Array(3000).fill(-20);
    for (let n = 0; n < 8; n++) logits[words[Math.floor(random() * words.length)]] = random();
    return logits;
  };
  return {
    vocabulary,
    contextLength: 1000,
    defaults: {},
    encode: (input) =>
      [...tokenizer.tokenize(input.map?.(({ content }) => content).join() ?? input).ids].map((id) => id % 3000),
    nextLogits: async (tokens) => logitsAfter(tokens),
    async *logitsAlong(tokens) {
      for (let end = 1; end <= tokens.length; end++) yield logitsAfter(tokens.slice(0, end));
    },
  };
}

/** `finished` lists the requests that it has answered. */
export function wordWriter(onFinished = () => {}) {
  const engine = wordModel();
  const writer = localWriter({ folder: TOKENIZER, quantisation: 'q8' }, (_, work) => work(engine));
  const finished = [];
  const write = async (request, hooks) => {
    const written = await writer.write(request, hooks);
    if (written.finishReason === 'cancelled') return written;
    onFinished(finished.push(JSON.stringify([request.key?.name, request.prompt, request.settings])));
    return written;
  };
  return { ...writer, name: 'words', batchSize: 3, write, finished };
}

const SMALL = { watermark: ['filigree-1'], texts: 4, max_new_tokens: 40, top_k: 8, attacks: [], quality_metric: 'ppl' };

export function labFolder(settings = {}, files = {}) {
  return folderWith({ 'config.yml': stringify({ ...SMALL, ...settings }), ...files });
}

export const configIn = (folder) => readConfig(join(folder, 'config.yml'), folder);

export async function runIn(
  folder,
  { writer = wordWriter(), judge = writer, signal = new AbortController().signal, onProgress = () => {} } = {},
) {
  return runLab((await configIn(folder)).plan, writer, judge, { signal, onProgress, onWarning: () => {} });
}
