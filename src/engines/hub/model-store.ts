import { existsSync } from 'node:fs';
import { readFile, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { FiligreeError } from '../../core/errors';
import { OPTIONAL_FILES, REQUIRED_FILES } from '../local/model-folder';
import {
  graphPath,
  pickQuantisation,
  type Quantisation,
  type QuantisationChoice,
  QUANTISATIONS,
} from '../quantisation';
import { holdsTokenizer, tokenizerFilesAmong } from '../tokenizers/tokenizer-files';
import { bytesOnDisk, downloadFile } from './download';
import { type HubAccess, type HubFile, type HubListing, listModel } from './hub-client';

export interface StoredModel {
  readonly folder: string;
  readonly quantisation: Quantisation;
}

export interface DownloadPlan {
  readonly folder: string;
  /** A model's weights, or its tokenizer alone. */
  readonly part: Quantisation | 'tokenizer';
  readonly listing: HubListing;
  readonly files: readonly HubFile[];
  readonly totalBytes: number;
  /** Less than the total when an earlier download can be resumed. */
  readonly remainingBytes: number;
}

/**
 * Downloaded models, as ROOT/owner/name/COMMIT/… in the Hub's layout. ROOT/owner/name/PART.complete holds
 * the commit and is written last, so a model that `find` returns is whole and needs no network.
 */
export class ModelStore {
  constructor(private readonly root: string) {}

  async find(id: string, choice: QuantisationChoice): Promise<StoredModel | undefined> {
    for (const quantisation of choice === 'auto' ? QUANTISATIONS : [choice]) {
      const folder = await this.folderOf(id, quantisation);
      const needed = [...REQUIRED_FILES, graphPath(quantisation)];
      if (folder && needed.every((file) => existsSync(join(folder, file)))) return { folder, quantisation };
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

  /** Asks the Hub what a download would take, and fetches nothing. */
  async plan(id: string, choice: QuantisationChoice, access: HubAccess): Promise<DownloadPlan & StoredModel> {
    const listing = await listModel(id, access);
    const has = (path: string): boolean => listing.files.some((file) => file.path === path);
    const quantisation = pickQuantisation(choice, (candidate) => has(graphPath(candidate)), id);
    const missing = REQUIRED_FILES.find((path) => !has(path));
    if (missing) throw new FiligreeError('model-missing', `The model ${id} has no ${missing}. Choose another model.`);

    return { ...(await this.planFiles(listing, quantisation, filesFor(listing, quantisation))), quantisation };
  }

  async planTokenizer(id: string, access: HubAccess): Promise<DownloadPlan> {
    const listing = await listModel(id, access);
    const wanted = tokenizerFilesAmong((path) => listing.files.some((file) => file.path === path), id);
    return this.planFiles(
      listing,
      'tokenizer',
      listing.files.filter(({ path }) => wanted.includes(path)),
    );
  }

  async download(
    plan: DownloadPlan,
    access: HubAccess,
    onProgress: (bytes: number) => void,
    signal?: AbortSignal,
  ): Promise<void> {
    const { listing, folder, part } = plan;
    let done = 0;
    for (const file of plan.files) {
      const target = join(folder, file.path);
      if (!existsSync(target)) {
        await downloadFile({ listing, file, target, access, signal, onProgress: (bytes) => onProgress(done + bytes) });
      }
      done += file.size;
      onProgress(done);
    }
    const marker = this.marker(listing.id, part);
    await writeFile(`${marker}.${process.pid}`, listing.commit);
    await rename(`${marker}.${process.pid}`, marker);
  }

  async remove(id: string): Promise<void> {
    await rm(join(this.root, id), { recursive: true, force: true });
  }

  private async planFiles(listing: HubListing, part: DownloadPlan['part'], files: HubFile[]): Promise<DownloadPlan> {
    const folder = join(this.root, listing.id, listing.commit);
    let remainingBytes = 0;
    for (const file of files) remainingBytes += Math.max(0, file.size - (await bytesOnDisk(join(folder, file.path))));
    return { listing, files, folder, part, totalBytes: sizeOf(files), remainingBytes };
  }

  private async folderOf(id: string, part: DownloadPlan['part']): Promise<string | undefined> {
    const commit = await readFile(this.marker(id, part), 'utf8').catch(() => undefined);
    return commit && join(this.root, id, commit);
  }

  private marker(id: string, part: DownloadPlan['part']): string {
    return join(this.root, id, `${part}.complete`);
  }
}

/** Only names that we know, so a listing cannot make us write outside the model's folder. */
export function filesFor({ files }: HubListing, quantisation: Quantisation): HubFile[] {
  const wanted = [...REQUIRED_FILES, ...OPTIONAL_FILES];
  const isWeights = (path: string): boolean => path.replace(/[_.]data(_\d+)?$/, '') === graphPath(quantisation);
  return files.filter(({ path }) => wanted.includes(path) || isWeights(path));
}

export function sizeOf(files: readonly HubFile[]): number {
  return files.reduce((total, { size }) => total + size, 0);
}

export function formatBytes(bytes: number): string {
  if (bytes >= 1e9) return `${(bytes / 1e9).toFixed(1)} GB`;
  return bytes >= 1e6 ? `${Math.round(bytes / 1e6)} MB` : `${Math.ceil(bytes / 1e3)} kB`;
}
