import { createHash } from 'node:crypto';
import { existsSync, statSync } from 'node:fs';
import { readFile, rename, rm, writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { hasCode } from '../core/errors';
import type { ConversionHooks } from '../engines/convert/convert';
import { holdsSafetensors } from '../engines/convert/safetensors';
import {
  CONVERTED,
  CONVERTED_GRAPH,
  graphsAmong,
  pickQuantisation,
  type Quantisation,
  type QuantisationChoice,
} from '../engines/graph-files';
import { listModelFolder, REQUIRED_FILES } from '../engines/local/model-folder';
import { CONVERTED_FOLDERS, type Purpose, quantisationsFor } from '../engines/model-source';
import { cacheFolder } from '../files/cache';
import { holdsTokenizer, tokenizerFilesAmong } from '../tokenizers/tokenizer-files';
import { bytesOnDisk, downloadFile } from './download';
import { type HubAccess, type HubFile, type HubListing, listModel } from './hub-client';
import { type Offer, offersOf } from './model-files';
import { findShared, listShared } from './shared-cache';

export interface StoredModel {
  readonly folder: string;
  readonly quantisation: Quantisation;
}

export interface DownloadPlan extends Offer {
  readonly folder: string;
  /** A model's weights, or its tokenizer alone. */
  readonly part: Quantisation | 'tokenizer';
  readonly listing: HubListing;
  readonly totalBytes: number;
  /** Less than the total when an earlier download can be resumed, or Hugging Face's own cache has files. */
  readonly remainingBytes: number;
}

/** How far the work is, and the same in words for the user. */
export type OnProgress = (share: number, words: string) => void;

/**
 * Downloaded and converted models, as ROOT/owner/name/COMMIT/… in the Hub's layout. ROOT/owner/name/PART.complete
 * holds the commit and is written last, so a model that `find` returns is whole and needs no network.
 */
export class ModelStore {
  constructor(
    private readonly root: string,
    private readonly purpose: Purpose = 'writing',
  ) {}

  /** They have a folder of their own, so that none is ever offered as a model to write with. */
  forSentenceModels(): ModelStore {
    return new ModelStore(join(this.root, '.sentences'), 'sentences');
  }

  async find(id: string, choice: QuantisationChoice): Promise<StoredModel | undefined> {
    for (const quantisation of choice === 'auto' ? quantisationsFor(id) : [choice]) {
      const folder = await this.folderOf(id, quantisation);
      const files = folder && existsSync(folder) ? listModelFolder(folder) : [];
      if (folder && REQUIRED_FILES.every((file) => files.includes(file)) && graphsAmong(files).has(quantisation))
        return { folder, quantisation };
    }
    return undefined;
  }

  /** A downloaded model's folder will do. */
  async findTokenizer(id: string): Promise<string | undefined> {
    const folder = await this.folderOf(id, 'tokenizer');
    return folder && holdsTokenizer((file) => existsSync(join(folder, file)))
      ? folder
      : (await this.find(id, 'auto'))?.folder;
  }

  /** Asks the Hub what a download would take, and saves nothing. */
  plan(id: string, choice: QuantisationChoice, access: HubAccess): Promise<DownloadPlan & StoredModel> {
    return withListing(id, access, async (listing) => {
      const offers = await offersOf(listing, access, this.purpose);
      const quantisation = pickQuantisation(choice, [...offers.keys()], id);
      return {
        ...(await this.planFiles(listing, quantisation, offers.get(quantisation) as Offer, access)),
        quantisation,
      };
    });
  }

  planTokenizer(id: string, access: HubAccess): Promise<DownloadPlan> {
    return withListing(id, access, (listing) => {
      const wanted = tokenizerFilesAmong((path) => listing.files.some((file) => file.path === path), id);
      const files = listing.files.filter(({ path }) => wanted.includes(path));
      return this.planFiles(listing, 'tokenizer', { files, converts: false }, access);
    });
  }

  async download(plan: DownloadPlan, access: HubAccess, onProgress: OnProgress, signal?: AbortSignal): Promise<void> {
    const { listing, folder, part, totalBytes, converts } = plan;
    const downloadShare = converts ? 0.8 : 1;
    let done = 0;
    const report = (bytes: number): void =>
      onProgress(
        (downloadShare * (done + bytes)) / totalBytes,
        `${formatBytes(done + bytes)} of ${formatBytes(totalBytes)}`,
      );
    for (const file of plan.files) {
      const target = join(folder, file.path);
      if (!existsSync(target)) await downloadFile({ listing, file, target, access, signal, onProgress: report });
      done += file.size;
      report(0);
    }
    if (converts) await this.convert(folder, folder, listing.id, conversionHooks(onProgress, downloadShare, signal));
    await this.markComplete(listing.id, part, listing.commit);
    for (const { path } of plan.files) if (path.endsWith('.safetensors')) await rm(join(folder, path), { force: true });
  }

  /** A folder of the user's as it can be run, or undefined if it has only safetensors and is yet to be converted. */
  async findFolder(path: string): Promise<string | undefined> {
    const files = listModelFolder(path);
    if (graphsAmong(files).size > 0 || !holdsSafetensors(files)) return path;
    const { id, version } = conversionOf(path);
    const folder = join(this.root, id, version);
    return (await this.folderOf(id, CONVERTED)) === folder && existsSync(join(folder, CONVERTED_GRAPH))
      ? folder
      : undefined;
  }

  /** Converts it into the store, since the user's own folder is never written to. */
  async convertFolder(path: string, onProgress: OnProgress, signal?: AbortSignal): Promise<string> {
    const { id, version } = conversionOf(path);
    const [folder, outdated] = [join(this.root, id, version), await this.folderOf(id, CONVERTED)];
    await this.convert(path, folder, path, conversionHooks(onProgress, 0, signal));
    await this.markComplete(id, CONVERTED, version);
    if (outdated && outdated !== folder) await rm(outdated, { recursive: true, force: true });
    return folder;
  }

  async remove(id: string): Promise<void> {
    await rm(join(this.root, id), { recursive: true, force: true });
  }

  /** Its libraries are set up only when they are needed. */
  private async convert(source: string, target: string, name: string, hooks: ConversionHooks): Promise<void> {
    await (await import('../engines/convert/convert')).convertModel(source, target, name, hooks, this.purpose);
  }

  private async planFiles(
    listing: HubListing,
    part: DownloadPlan['part'],
    offer: Offer,
    access: HubAccess,
  ): Promise<DownloadPlan> {
    const folder = join(this.root, listing.id, listing.commit);
    let remainingBytes = 0;
    for (const file of offer.files.filter((each) => !findShared(listing, each, access)))
      remainingBytes += Math.max(0, file.size - (await bytesOnDisk(join(folder, file.path))));
    return { ...offer, listing, folder, part, totalBytes: sizeOf(offer.files), remainingBytes };
  }

  private async folderOf(id: string, part: DownloadPlan['part']): Promise<string | undefined> {
    const commit = await readFile(this.marker(id, part), 'utf8').catch(() => undefined);
    return commit && join(this.root, id, commit);
  }

  private async markComplete(id: string, part: DownloadPlan['part'], commit: string): Promise<void> {
    const marker = this.marker(id, part);
    await writeFile(`${marker}.${process.pid}`, commit);
    await rename(`${marker}.${process.pid}`, marker);
  }

  private marker(id: string, part: DownloadPlan['part']): string {
    return join(this.root, id, `${part}.complete`);
  }
}

/** With the Hub out of reach, what Hugging Face's own cache has may be enough. */
export async function withListing<T>(
  id: string,
  access: HubAccess,
  work: (listing: HubListing) => Promise<T>,
): Promise<T> {
  let listing: HubListing;
  try {
    listing = await listModel(id, access);
  } catch (error) {
    const shared = access.offline || hasCode(error, 'download-failed') ? listShared(id, access) : undefined;
    if (!shared) throw error;
    return work(shared).catch(() => Promise.reject(error as Error));
  }
  return work(listing);
}

/** A folder's conversion is stored as if it were a Hub model, with a new "commit" whenever its files change. */
function conversionOf(path: string): { id: string; version: string } {
  const sha1 = (value: unknown): string => createHash('sha1').update(JSON.stringify(value)).digest('hex');
  const stamps = listModelFolder(path)
    .filter((file) => /\.(safetensors|json|jinja)$|^merges\.txt$/.test(file))
    .sort()
    .map((file) => {
      const stats = statSync(join(path, file), { throwIfNoEntry: false });
      return [file, stats?.size, stats?.mtimeMs];
    });
  return { id: join(CONVERTED_FOLDERS, sha1(path).slice(0, 12), basename(path)), version: sha1(stamps) };
}

function conversionHooks(onProgress: OnProgress, from: number, signal: AbortSignal | undefined): ConversionHooks {
  return {
    signal,
    onProgress: (share) => onProgress(from + (1 - from) * share, `Converting, ${Math.floor(100 * share)}%`),
  };
}

/** The one that the command line and the library share. */
export function userModelStore(): ModelStore {
  return new ModelStore(cacheFolder('models'));
}

export function sizeOf(files: readonly HubFile[]): number {
  return files.reduce((total, { size }) => total + size, 0);
}

export function formatBytes(bytes: number): string {
  if (bytes >= 1e9) return `${(bytes / 1e9).toFixed(1)} GB`;
  return bytes >= 1e6 ? `${Math.round(bytes / 1e6)} MB` : `${Math.ceil(bytes / 1e3)} kB`;
}
