import { readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import * as z from 'zod';
import { FiligreeError } from '../../core/errors';

export interface HubAccess {
  readonly endpoint: string;
  readonly offline: boolean;
  readonly token?: string;
}

export interface HubFile {
  readonly path: string;
  readonly size: number;
  /** Large files are listed by their SHA-256, small ones by their git blob id. */
  readonly hash: { readonly kind: 'sha256' | 'git-blob'; readonly hex: string };
}

export interface HubListing {
  readonly id: string;
  readonly commit: string;
  readonly files: readonly HubFile[];
}

const hex = z.string().regex(/^[0-9a-f]{40,64}$/);
const modelInfo = z.object({
  sha: hex,
  siblings: z.array(
    z.object({ rfilename: z.string(), size: z.number(), blobId: hex, lfs: z.object({ sha256: hex }).nullish() }),
  ),
});

const LISTING_TIMEOUT_MS = 30_000;

/** Reads the same variables and token file as the Hub's own clients. */
export function hubAccessFrom(env: NodeJS.ProcessEnv): HubAccess {
  const home = env.HF_HOME || join(env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'huggingface');
  return {
    endpoint: (env.HF_ENDPOINT || 'https://huggingface.co').replace(/\/+$/, ''),
    offline: /^(1|on|yes|true)$/i.test(env.HF_HUB_OFFLINE ?? ''),
    token: env.HF_TOKEN?.trim() || readToken(env.HF_TOKEN_PATH || join(home, 'token')),
  };
}

function readToken(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8').trim() || undefined;
  } catch {
    return undefined;
  }
}

export function isHubId(text: string): boolean {
  return /^\w[\w.-]{0,95}\/\w[\w.-]{0,95}$/.test(text) && !text.includes('..');
}

export async function listModel(id: string, access: HubAccess): Promise<HubListing> {
  const path = `/api/models/${id}/revision/main?blobs=true`;
  const response = await requestFromHub(id, path, access, {}, AbortSignal.timeout(LISTING_TIMEOUT_MS));
  const info = modelInfo.safeParse(await response.json().catch(() => undefined));
  if (!info.success) {
    throw new FiligreeError('download-failed', `${hostOf(access)} gave no list of files for ${id}. Check HF_ENDPOINT.`);
  }
  const files = info.data.siblings.map(({ rfilename, size, blobId, lfs }): HubFile => {
    return {
      path: rfilename,
      size,
      hash: lfs ? { kind: 'sha256', hex: lfs.sha256 } : { kind: 'git-blob', hex: blobId },
    };
  });
  return { id, commit: info.data.sha, files };
}

/** fetch drops the token when the Hub redirects to another host, as it does for large files. */
export async function requestFromHub(
  id: string,
  path: string,
  access: HubAccess,
  headers: Readonly<Record<string, string>>,
  signal: AbortSignal,
): Promise<Response> {
  if (access.offline) {
    throw new FiligreeError(
      'model-missing',
      `The model ${id} is not downloaded, and HF_HUB_OFFLINE is set. Unset it, or choose a model folder.`,
    );
  }
  const host = hostOf(access);
  const response = await fetch(access.endpoint + path, {
    headers: { ...headers, ...(access.token && { authorization: `Bearer ${access.token}` }) },
    signal,
  }).catch(() => {
    // fetch's own message can quote the token.
    throw new FiligreeError('download-failed', `Cannot reach ${host} for ${id}. Check your connection and try again.`);
  });
  if (response.ok) return response;
  await response.body?.cancel();
  throw refusal(id, response, access);
}

function refusal(id: string, { status, headers }: Response, access: HubAccess): FiligreeError {
  const tokenCure = access.token ? 'check that your Hub token may read it' : 'give a Hub token (HF_TOKEN)';
  if (headers.get('x-error-code') === 'GatedRepo') {
    return new FiligreeError(
      'hub-token-needed',
      `The model ${id} is gated. Accept its terms on the Hub and ${tokenCure}.`,
    );
  }
  // Without a token, the Hub answers 401 for a model that does not exist too.
  if (status === 401 || status === 403) {
    return new FiligreeError(
      'hub-token-needed',
      `The model ${id} is private or does not exist. Check the id, or ${tokenCure}.`,
    );
  }
  if (status === 404)
    return new FiligreeError('model-missing', `There is no folder or Hub model ${id}. Check the name.`);
  return new FiligreeError('download-failed', `${hostOf(access)} answered ${status} for ${id}. Try again later.`);
}

export function hostOf({ endpoint }: HubAccess): string {
  if (URL.canParse(endpoint) && /^https?:/.test(endpoint)) return new URL(endpoint).host;
  throw new FiligreeError('bad-setting', 'HF_ENDPOINT is not an http or https address. Correct it or unset it.');
}
