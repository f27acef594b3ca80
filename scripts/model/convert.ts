import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { graphPath } from '../../src/engines/quantisation';
import { type GgufFile, openGguf } from './gguf-file';
import { buildLlamaGraph, type LlamaShape } from './llama-graph';

const CONTROL_TOKEN = 3;

/** Turns a SmolLM2 GGUF file into a model folder in the Hub's layout. */
export async function convertGguf(source: string, folder: string): Promise<void> {
  const file = await openGguf(source);
  const number = (name: string): number => Number(file.metadata[`llama.${name}`]);
  const shape: LlamaShape = {
    layers: number('block_count'),
    width: number('embedding_length'),
    heads: number('attention.head_count'),
    keyValueHeads: number('attention.head_count_kv'),
    vocabularySize: number('vocab_size'),
    contextLength: number('context_length'),
    epsilon: number('attention.layer_norm_rms_epsilon'),
    ropeBase: number('rope.freq_base'),
  };
  // A model with tied embeddings stores no output matrix.
  const stored = (name: string): string => (name === 'output' && !file.has('output.weight') ? 'token_embd' : name);
  mkdirSync(join(folder, 'onnx'), { recursive: true });
  writeFileSync(
    join(folder, graphPath('q8')),
    buildLlamaGraph(shape, (name) => file.matrix(`${stored(name)}.weight`)),
  );
  for (const [name, json] of Object.entries(describeModel(file, shape))) {
    writeFileSync(join(folder, `${name}.json`), JSON.stringify(json));
  }
}

function describeModel({ metadata }: GgufFile, shape: LlamaShape): Record<string, object> {
  const tokens = metadata['tokenizer.ggml.tokens'] as string[];
  const types = metadata['tokenizer.ggml.token_type'] as number[];
  const start = metadata['tokenizer.ggml.bos_token_id'] as number;
  const end = metadata['tokenizer.ggml.eos_token_id'] as number;
  const byteLevel = { type: 'ByteLevel', add_prefix_space: false, trim_offsets: true, use_regex: true };
  return {
    config: {
      model_type: 'llama',
      architectures: ['LlamaForCausalLM'],
      vocab_size: shape.vocabularySize,
      hidden_size: shape.width,
      intermediate_size: metadata['llama.feed_forward_length'],
      num_hidden_layers: shape.layers,
      num_attention_heads: shape.heads,
      num_key_value_heads: shape.keyValueHeads,
      max_position_embeddings: shape.contextLength,
      bos_token_id: start,
      eos_token_id: end,
    },
    generation_config: { bos_token_id: start, eos_token_id: end, pad_token_id: end },
    tokenizer_config: {
      tokenizer_class: 'GPT2Tokenizer',
      bos_token: tokens[start],
      eos_token: tokens[end],
      pad_token: tokens[end],
      clean_up_tokenization_spaces: false,
      model_max_length: shape.contextLength,
      chat_template: metadata['tokenizer.chat_template'],
    },
    tokenizer: {
      version: '1.0',
      added_tokens: tokens.flatMap((content, id) =>
        types[id] === CONTROL_TOKEN
          ? [{ id, content, special: true, normalized: false, single_word: false, lstrip: false, rstrip: false }]
          : [],
      ),
      normalizer: null,
      pre_tokenizer: { type: 'Sequence', pretokenizers: [{ type: 'Digits', individual_digits: true }, byteLevel] },
      post_processor: null,
      decoder: byteLevel,
      model: {
        type: 'BPE',
        vocab: Object.fromEntries(tokens.map((token, id) => [token, id])),
        merges: metadata['tokenizer.ggml.merges'],
      },
    },
  };
}
