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
import { bytesOnDisk, downloadFile } from './download';
import { type HubAccess, type HubFile, type HubListing, listModel } from './hub-client';

export interface StoredModel {
  readonly folder: string;
  readonly quantisation: Quantisation;
}

export interface DownloadPlan extends StoredModel {
  readonly listing: HubListing;
  readonly files: readonly HubFile[];
  readonly totalBytes: number;
  /** Less than the total when an earlier download can be resumed. */
  readonly remainingBytes: number;
}

/**
 * Downloaded models, as ROOT/owner/name/COMMIT/… in the Hub's layout. ROOT/owner/name/QUANTISATION.complete holds
 * the commit and is written last, so a model that `find` returns is whole and needs no network.
 */
export class ModelStore {
  constructor(private readonly root: string) {}

  async find(id: string, choice: QuantisationChoice): Promise<StoredModel | undefined> {
    for (const quantisation of choice === 'auto' ? QUANTISATIONS : [choice]) {
      const commit = await readFile(this.marker(id, quantisation), 'utf8').catch(() => undefined);
      if (commit === undefined) continue;
      const folder = join(this.root, id, commit);
      const needed = [...REQUIRED_FILES, graphPath(quantisation)];
      if (needed.every((file) => existsSync(join(folder, file)))) return { folder, quantisation };
    }
    return undefined;
  }

  /** Asks the Hub what a download would take, and fetches nothing. */
  async plan(id: string, choice: QuantisationChoice, access: HubAccess): Promise<DownloadPlan> {
    const listing = await listModel(id, access);
    const has = (path: string): boolean => listing.files.some((file) => file.path === path);
    const quantisation = pickQuantisation(choice, (candidate) => has(graphPath(candidate)), id);
    const missing = REQUIRED_FILES.find((path) => !has(path));
    if (missing) throw new FiligreeError('model-missing', `The model ${id} has no ${missing}. Choose another model.`);

    const files = filesFor(listing, quantisation);
    const folder = join(this.root, id, listing.commit);
    let remainingBytes = 0;
    for (const file of files) remainingBytes += Math.max(0, file.size - (await bytesOnDisk(join(folder, file.path))));
    return { listing, files, folder, quantisation, totalBytes: sizeOf(files), remainingBytes };
  }

  async download(
    plan: DownloadPlan,
    access: HubAccess,
    onProgress: (bytes: number) => void,
    signal?: AbortSignal,
  ): Promise<StoredModel> {
    const { listing, folder, quantisation } = plan;
    let done = 0;
    for (const file of plan.files) {
      const target = join(folder, file.path);
      if (!existsSync(target)) {
        await downloadFile({ listing, file, target, access, signal, onProgress: (bytes) => onProgress(done + bytes) });
      }
      done += file.size;
      onProgress(done);
    }
    const marker = this.marker(listing.id, quantisation);
    await writeFile(`${marker}.${process.pid}`, listing.commit);
    await rename(`${marker}.${process.pid}`, marker);
    return { folder, quantisation };
  }

  async remove(id: string): Promise<void> {
    await rm(join(this.root, id), { recursive: true, force: true });
  }

  private marker(id: string, quantisation: Quantisation): string {
    return join(this.root, id, `${quantisation}.complete`);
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
