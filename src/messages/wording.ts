// How messages are put in words, for the command line and the editor alike.
import { plural } from '../core/detection/wording';
import { inertLine } from '../core/text/escapes';
import type { AudioProgress } from './audio';
import type { FileCapacity, FileEmbedding, Warned } from './requests';

export const FRAGILE = 'Normalising or retyping the text removes this kind of mark.';
export const UNREADABLE =
  'There are invisible characters of a message, but it is under another key, or too little of it is left.';

export function describeCapacity(capacity: FileCapacity): string {
  switch (capacity.medium) {
    case 'text':
      return `The text holds ${plural(capacity.bytes, 'byte')}${capacity.hasCarriers ? ', once the message in it is removed' : ''}.`;
    case 'audio':
      return `The ${capacity.seconds.toFixed(1)} s of audio hold ${plural(capacity.bytes, 'byte')}.${warningsOf(capacity)}`;
    case 'textwatermark':
      return `The text has ${capacity.fits ? '' : 'no '}room for this mark.`;
  }
}

export function describeEmbedding(embedding: FileEmbedding): string {
  if (embedding.medium === 'audio') {
    const { snrDb, bitErrorRate, rawBitErrorRate } = embedding;
    const percent = (share: number): string => `${Number((100 * share).toFixed(1))}%`;
    const errors =
      bitErrorRate === undefined
        ? ''
        : `, bit error rate ${percent(bitErrorRate)} (${percent(rawBitErrorRate)} in single frames)`;
    return `Embedded and read back, at an SNR of ${snrDb.toFixed(1)} dB${errors}.${warningsOf(embedding)}`;
  }
  const packets =
    embedding.medium === 'text'
      ? `. It is hidden in ${plural(embedding.packets, 'place')}, and can be read as long as ${embedding.packetsNeeded} of them ${embedding.packetsNeeded === 1 ? 'is' : 'are'} left`
      : '';
  const converted =
    embedding.convertedFrom === undefined ? '' : ` The result is UTF-8, not ${embedding.convertedFrom}.`;
  return `Embedded and read back${packets}. ${FRAGILE}${converted}`;
}

function warningsOf({ warnings = [] }: Warned): string {
  return warnings.map((sentence) => ` ${inertLine(sentence)}`).join('');
}

export function describeStage({ stage, fraction }: AudioProgress): string {
  return `${stage[0].toUpperCase()}${stage.slice(1)}: ${Math.floor(100 * fraction)}%`;
}

export const ENCODED =
  'holds its hidden message in an encoded form. Remove it from the text that the file was made from.';
