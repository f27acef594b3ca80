import { FiligreeError } from '../core/errors';

/** File suffixes, in the order that `auto` prefers. q4 comes first as it runs well on both CPU and WebGPU. */
const SUFFIXES = {
  q4: '_q4',
  q8: '_quantized',
  int8: '_int8',
  uint8: '_uint8',
  fp32: '',
  q4f16: '_q4f16',
  fp16: '_fp16',
  bnb4: '_bnb4',
};

export type Quantisation = keyof typeof SUFFIXES;
export type QuantisationChoice = Quantisation | 'auto';

export const QUANTISATIONS = Object.keys(SUFFIXES) as readonly Quantisation[];

export function graphPath(quantisation: Quantisation): string {
  return `onnx/model${SUFFIXES[quantisation]}.onnx`;
}

export function pickQuantisation(
  choice: QuantisationChoice,
  isAvailable: (quantisation: Quantisation) => boolean,
  model: string,
): Quantisation {
  const available = QUANTISATIONS.filter(isAvailable);
  const picked = available.find((quantisation) => choice === 'auto' || choice === quantisation);
  if (picked) return picked;
  throw new FiligreeError(
    'model-missing',
    available.length > 0
      ? `The model ${model} has no ${choice} weights. Choose one of its quantisations: ${available.join(', ')}.`
      : `The model ${model} has no onnx/model*.onnx file. Choose a model that is exported for transformers.js.`,
  );
}
