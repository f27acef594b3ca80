// Which of a Hub repository's files a model takes. Only names that we know, so a listing cannot make us write elsewhere.
import { readFile } from 'node:fs/promises';
import { FiligreeError, hasCode } from '../core/errors';
import type { JsonObject } from '../core/json';
import { shapeOf } from '../engines/convert/architectures';
import { safetensorsAmong } from '../engines/convert/safetensors';
import { belongsTo, CONVERTED, graphsAmong, noWeightsError, type Quantisation } from '../engines/graph-files';
import { OPTIONAL_FILES, REQUIRED_FILES } from '../engines/local/model-folder';
import { holdsTokenizer, tokenizerFilesAmong } from '../tokenizers/tokenizer-files';
import { type HubAccess, type HubFile, type HubListing, LISTING_TIMEOUT_MS, requestFromHub } from './hub-client';
import { findShared } from './shared-cache';

export interface Offer {
  readonly files: readonly HubFile[];
  /** The weights are safetensors, to be converted. */
  readonly converts: boolean;
}

/** Each quantisation that can be had, best first. A model that cannot run is refused, with at most its config.json read. */
export async function offersOf(listing: HubListing, access: HubAccess): Promise<Map<Quantisation, Offer>> {
  const { id } = listing;
  const paths = listing.files.map(({ path }) => path);
  const has = (path: string): boolean => paths.includes(path);
  const [graphs, safetensors] = [graphsAmong(paths), safetensorsAmong(paths)];
  if (graphs.size === 0 && safetensors.length === 0) throw noWeightsError(paths, id);
  const filesWith = (isWanted: (path: string) => boolean): HubFile[] =>
    listing.files.filter(({ path }) => [...REQUIRED_FILES, ...OPTIONAL_FILES].includes(path) || isWanted(path));
  const lacks = (path: string): FiligreeError =>
    new FiligreeError('model-missing', `The model ${id} has no ${path}. Choose another model.`);
  if (!has('config.json')) throw lacks('config.json');

  const offers = new Map<Quantisation, Offer>();
  // A converted graph is also several times quicker than a plain 32-bit export.
  if (safetensors.length > 0 && [...graphs.keys()].every((quantisation) => quantisation === 'fp32')) {
    try {
      shapeOf(await readConfig(listing, access), id);
      if (!holdsTokenizer(has)) throw lacks('tokenizer.json');
      const wanted = [...safetensors, ...tokenizerFilesAmong(has, id)];
      offers.set(CONVERTED, { files: filesWith((path) => wanted.includes(path)), converts: true });
    } catch (error) {
      if (graphs.size === 0 || !hasCode(error, 'model-missing')) throw error;
    }
  }
  for (const [quantisation, graph] of has('tokenizer.json') ? graphs : [])
    offers.set(quantisation, { files: filesWith((path) => belongsTo(graph, path)), converts: false });
  if (offers.size === 0) throw lacks('tokenizer.json');
  return offers;
}

async function readConfig(listing: HubListing, access: HubAccess): Promise<JsonObject> {
  const { id, commit, files } = listing;
  const shared = findShared(listing, files.find(({ path }) => path === 'config.json') as HubFile, access);
  const path = `/${id}/resolve/${commit}/config.json`;
  const text = shared
    ? await readFile(shared, 'utf8')
    : await (await requestFromHub(id, path, access, {}, AbortSignal.timeout(LISTING_TIMEOUT_MS))).text();
  try {
    return { ...(JSON.parse(text) as JsonObject) };
  } catch {
    throw new FiligreeError('model-missing', `The config.json of ${id} is not JSON. Choose another model.`);
  }
}
