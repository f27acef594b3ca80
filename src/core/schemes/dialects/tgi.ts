import * as z from 'zod';
import { torchCpu } from '../../random/torch-cpu';
import { greenList, permutationList, zTestFigures } from '../rules/green-list';
import type { Scheme } from '../scheme';
import { bias, MILLIONTH_PRIME, share } from '../seeded/fields';
import { platformsFor } from '../seeded/platforms';
import { lefthash } from '../seeded/seeding';
import { tally } from '../seeded/tally';
import { tokenVariant } from '../seeded/token-variant';

const params = z.strictObject({ gamma: share.default(0.5), delta: bias.default(2) });

/** Text Generation Inference. Its key cannot be changed. It has no detector, so its figures are transformers'. */
export const tgi: Scheme<z.infer<typeof params>> = {
  name: 'tgi',
  unit: 'token',
  params,
  signature: ['gamma'],
  createParams: () => ({}),
  isPublic: () => true,
  serverMark: () => ({ wireFormat: 'tgi', on: { watermark: true }, needsSampling: false }),
  settings: ({ gamma }) => ({ gamma }),
  variants: ({ gamma, delta }, setup) =>
    platformsFor(setup)
      // It nearly always runs on a GPU.
      .sort((a, b) => Number(a.generator === torchCpu) - Number(b.generator === torchCpu))
      .map((platform) =>
        tokenVariant(setup, {
          labels: platform.labels,
          rule: () =>
            greenList(permutationList(platform, gamma, lefthash(BigInt(MILLIONTH_PRIME))), {
              bonus: delta,
              stage: 'before-penalties',
            }),
          native: (draws) => zTestFigures(tally(draws), gamma, 3),
        }),
      ),
};
