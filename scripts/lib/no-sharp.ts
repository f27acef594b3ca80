/** Stands in for the image library that transformers.js imports on start and that text models never call. */
export default function sharp(): never {
  throw new Error('Filigree does not process images.');
}
