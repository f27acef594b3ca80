// Which of a Hub repository's files a model takes. Only plain names, so a listing cannot make us write elsewhere.
import { readFile } from 'node:fs/promises';
import { FiligreeError, hasCode } from '../core/errors';
import type { JsonObject } from '../core/json';
import { shapeFor } from '../engines/convert/architectures';
import { holdsSafetensors, safetensorsAmong, SHARD_INDEX } from '../engines/convert/safetensors';
import { belongsTo, CONVERTED, graphsAmong, noWeightsError, type Quantisation } from '../engines/graph-files';
import { OPTIONAL_FILES, REQUIRED_FILES } from '../engines/local/model-folder';
import { prefersConversion, type Purpose, quantisationsFor } from '../engines/model-source';
import { holdsTokenizer, tokenizerFilesAmong } from '../tokenizers/tokenizer-files';
import { type HubAccess, type HubFile, type HubListing, LISTING_TIMEOUT_MS, requestFromHub } from './hub-client';
import { findShared } from './shared-cache';

export interface Offer {
  readonly files: readonly HubFile[];
  /** The weights are safetensors, to be converted. */
  readonly converts: boolean;
}

/** Each quantisation that can be had, best first. A model that cannot run is refused, before its weights are read. */
export async function offersOf(
  listing: HubListing,
  access: HubAccess,
  purpose: Purpose = 'writing',
): Promise<Map<Quantisation, Offer>> {
  const { id } = listing;
  const paths = listing.files.map(({ path }) => path);
  const has = (path: string): boolean => paths.includes(path);
  const [graphs, hasSafetensors] = [graphsAmong(paths), holdsSafetensors(paths)];
  if (graphs.size === 0 && !hasSafetensors) throw noWeightsError(paths, id);
  const filesWith = (isWanted: (path: string) => boolean): HubFile[] =>
    listing.files.filter(({ path }) => [...REQUIRED_FILES, ...OPTIONAL_FILES].includes(path) || isWanted(path));
  const lacks = (path: string): FiligreeError =>
    new FiligreeError('model-missing', `The model ${id} has no ${path}. Choose another model.`);
  if (!has('config.json')) throw lacks('config.json');

  const offers = new Map<Quantisation, Offer>();
  // A converted graph is also several times quicker than a plain 32-bit export.
  if (hasSafetensors && (prefersConversion(id) || [...graphs.keys()].every((each) => each === 'fp32'))) {
    try {
      shapeFor(purpose, await readJson(listing, 'config.json', access), id);
      if (!holdsTokenizer(has)) throw lacks('tokenizer.json');
      const weights = await safetensorsAmong(paths, () => readJson(listing, SHARD_INDEX, access), id);
      const wanted = [...weights, SHARD_INDEX, ...tokenizerFilesAmong(has, id)];
      offers.set(CONVERTED, { files: filesWith((path) => wanted.includes(path)), converts: true });
    } catch (error) {
      if (graphs.size === 0 || !hasCode(error, 'model-missing')) throw error;
    }
  }
  for (const quantisation of has('tokenizer.json') ? quantisationsFor(id) : []) {
    const graph = graphs.get(quantisation);
    if (graph && !offers.has(quantisation))
      offers.set(quantisation, { files: filesWith((path) => belongsTo(graph, path)), converts: false });
  }
  if (offers.size === 0) throw lacks('tokenizer.json');
  return offers;
}

async function readJson(listing: HubListing, name: string, access: HubAccess): Promise<JsonObject> {
  const { id, commit, files } = listing;
  const shared = findShared(listing, files.find(({ path }) => path === name) as HubFile, access);
  const path = `/${id}/resolve/${commit}/${name}`;
  const text = shared
    ? await readFile(shared, 'utf8')
    : await (await requestFromHub(id, path, access, {}, AbortSignal.timeout(LISTING_TIMEOUT_MS))).text();
  try {
    return { ...(JSON.parse(text) as JsonObject) };
  } catch {
    throw new FiligreeError('model-missing', `The ${name} of ${id} is not JSON. Choose another model.`);
  }
}
