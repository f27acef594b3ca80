import { readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import * as z from 'zod';
import { FiligreeError } from '../core/errors';
import { fetchThrough, proxyFrom, type ProxySettings } from '../engines/proxy';

export interface HubAccess {
  readonly endpoint: string;
  readonly offline: boolean;
  readonly token?: string;
  readonly proxy?: ProxySettings;
  /** Where Hugging Face's own libraries keep what they have downloaded. */
  readonly sharedCache?: string;
}

export interface HubFile {
  readonly path: string;
  readonly size: number;
  /** Large files are listed by their SHA-256, small ones by their git blob id. A listing from disk has neither. */
  readonly hash?: { readonly kind: 'sha256' | 'git-blob'; readonly hex: string };
}

export interface HubListing {
  readonly id: string;
  readonly commit: string;
  readonly files: readonly HubFile[];
}

const revision = z.object({ sha: z.string().regex(/^[0-9a-f]{40,64}$/), siblings: z.unknown().optional() });
const siblings = z
  .array(
    z.object({
      rfilename: z.string(),
      size: z.number(),
      blobId: z.string(),
      lfs: z.object({ sha256: z.string() }).nullish(),
    }),
  )
  .min(1);
const tree = z.array(
  z.object({
    type: z.string(),
    path: z.string(),
    size: z.number().default(0),
    oid: z.string().default(''),
    lfs: z.object({ oid: z.string() }).nullish(),
  }),
);

const MAX_LISTING_PAGES = 100;
export const LISTING_TIMEOUT_MS = 30_000;

/** Reads the same variables and token file as the Hub's own clients. */
export function hubAccessFrom(env: NodeJS.ProcessEnv): HubAccess {
  const home = env.HF_HOME || join(env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'huggingface');
  return {
    endpoint: (env.HF_ENDPOINT || 'https://huggingface.co').replace(/\/+$/, ''),
    offline: /^(1|on|yes|true)$/i.test(env.HF_HUB_OFFLINE ?? ''),
    token: env.HF_TOKEN?.trim() || readToken(env.HF_TOKEN_PATH || join(home, 'token')),
    proxy: proxyFrom(env),
    sharedCache: env.HF_HUB_CACHE || env.HUGGINGFACE_HUB_CACHE || join(home, 'hub'),
  };
}

function readToken(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8').trim() || undefined;
  } catch {
    return undefined;
  }
}

export async function listModel(id: string, access: HubAccess): Promise<HubListing> {
  async function get<T>(path: string, shape: z.ZodType<T>): Promise<[T, Headers]> {
    const response = await requestFromHub(id, path, access, {}, AbortSignal.timeout(LISTING_TIMEOUT_MS));
    const { data } = shape.safeParse(await response.json().catch(() => undefined));
    if (data) return [data, response.headers];
    throw new FiligreeError('download-failed', `${hostOf(access)} gave no list of files for ${id}. Check HF_ENDPOINT.`);
  }
  const fileOf = (path: string, size: number, blobId: string, sha256: string | undefined): HubFile => ({
    path,
    size,
    hash: sha256 ? { kind: 'sha256', hex: sha256 } : { kind: 'git-blob', hex: blobId },
  });
  const [{ sha: commit, siblings: listed }] = await get(`/api/models/${id}/revision/main?blobs=true`, revision);
  const whole = siblings.safeParse(listed).data;
  if (whole)
    return { id, commit, files: whole.map((each) => fileOf(each.rfilename, each.size, each.blobId, each.lfs?.sha256)) };

  // A mirror may give sizes and hashes only on the route that the Hub's own clients use.
  const files: HubFile[] = [];
  let query: string | undefined = '?recursive=true';
  for (let page = 0; query !== undefined && page < MAX_LISTING_PAGES; page++) {
    const [entries, headers]: [z.infer<typeof tree>, Headers] = await get(
      `/api/models/${id}/tree/${commit}${query}`,
      tree,
    );
    for (const { type, path, size, oid, lfs } of entries)
      if (type === 'file') files.push(fileOf(path, size, oid, lfs?.oid));
    // Only the link's query is taken, since a mirror may pass on the Hub's own address.
    query = /<[^>?]*(\?[^>]*)>;\s*rel="next"/.exec(headers.get('link') ?? '')?.[1];
  }
  return { id, commit, files };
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
  const request = async (token: string | undefined): Promise<Response> => {
    const init = { headers: { ...headers, ...(token && { authorization: `Bearer ${token}` }) }, signal };
    const response = await fetchThrough(access.proxy, access.endpoint + path, init).catch((error: unknown) => {
      if (error instanceof FiligreeError) throw error;
      // fetch's own message can quote the token.
      const cure =
        access.proxy?.httpsProxy || access.proxy?.httpProxy ? 'your connection and proxy,' : 'your connection';
      throw new FiligreeError('download-failed', `Cannot reach ${host} for ${id}. Check ${cure} and try again.`);
    });
    if (!response.ok) await response.body?.cancel();
    return response;
  };
  const response = await request(access.token);
  // The Hub refuses an expired token even for a public model.
  const retried = response.status === 401 && access.token ? await request(undefined) : response;
  if (retried.ok) return retried;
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
