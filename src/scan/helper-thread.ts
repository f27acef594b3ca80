// A spare thread for one long text.
import { parentPort } from 'node:worker_threads';
import { SCORING } from '../core/schemes/filigree1/draws';
import { FINDING_FIRSTS } from '../core/schemes/filigree1/long-grams';
import { type Offer, takeParts, type Work } from '../core/shared-work';

const WORKS: readonly Work<unknown>[] = [FINDING_FIRSTS, SCORING];

parentPort?.on('message', (offer: Offer) => {
  for (const work of WORKS) if (work.name === offer.name) takeParts(work, offer);
});
