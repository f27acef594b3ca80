// A line for each scheme, under its name. The build loads a scheme's module on first use.
export { filigree1 as 'filigree-1' } from './filigree1';
export { transformersGreenlist as 'transformers-greenlist' } from './dialects/transformers-greenlist';
export { transformersSynthid as 'transformers-synthid' } from './dialects/synthid';
export { deepmindSynthid as 'deepmind-synthid' } from './dialects/synthid';
export { lmWatermarking as 'lm-watermarking' } from './dialects/lm-watermarking';
export { tgi } from './dialects/tgi';
export { vllm } from './dialects/vllm';
export { sglang } from './dialects/sglang';
export { watermarkFramework as 'watermark-framework' } from './dialects/watermark-framework';
export { textseal } from './dialects/textseal';
export { threeBricks as 'three-bricks' } from './dialects/three-bricks';
export { markllm } from './dialects/markllm';
export { markmywords } from './markmywords';
