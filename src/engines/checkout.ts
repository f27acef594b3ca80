// What `npm start` leaves in a checkout, relative to its root.
import { join } from 'node:path';

export const CHECKOUT_MODEL = join('.cache', 'model');
/** Holds the folder of the model given to `npm start -- --model`, which then stands in for CHECKOUT_MODEL. */
export const CHECKOUT_MODEL_CHOICE = join('.cache', 'model-choice');
export const CHECKOUT_DEMO = join('.cache', 'demo', 'demo.md');
