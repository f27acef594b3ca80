// The format is frozen: docs/scheme.md defines it, and a change of any score needs a new scheme name.
import { createHmac } from 'node:crypto';
import * as z from 'zod';
import type { Scheme } from '../scheme';
import { ClockRace } from './race';
import { read, readerForMany, readsAlike } from './read';
import { startScore } from './running-score';

const params = z.strictObject({
  secret: z
    .string('must be 32 hex digits')
    .regex(/^[0-9a-f]{32}$/i, 'must be 32 hex digits')
    .toLowerCase(),
  context: z.literal([1, 2, 3], 'must be 1, 2 or 3').default(2),
});

export const filigree1: Scheme<z.infer<typeof params>> = {
  name: 'filigree-1',
  unit: 'word',
  params,
  signature: [],
  createParams: (draw) => ({ secret: draw(16).toString('hex') }),
  isPublic: () => false,
  settings: ({ context }) => ({ context }),
  readsAlike,
  messageSecret: ({ secret }) => Buffer.from(secret, 'hex'),
  tagged: ({ secret, context }) => {
    const bytes = Buffer.from(secret, 'hex');
    const secretOf = (tag: string): string =>
      createHmac('sha256', bytes)
        .update(`filigree tag\0${tag.normalize('NFC')}`)
        .digest('hex')
        .slice(0, 32);
    return {
      paramsOf: (tag) => ({ secret: secretOf(tag), context }),
      readerOf: (subject) => {
        const readWith = readerForMany(context, subject);
        return (tag) => readWith(secretOf(tag));
      },
    };
  },
  variants: ({ secret, context }) => [
    {
      label: '',
      read: (subject) => read(secret, context, subject),
      createSampler: (start) => new ClockRace(secret, context, start),
      startScore: (start) => startScore(secret, context, start),
    },
  ],
};
