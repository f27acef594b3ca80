import { open, stat } from 'node:fs/promises';
import { FiligreeError } from '../../../core/errors';
import { explainFileError } from '../../../files/file-errors';
import type { Watch } from '../progress';
import { openMp3 } from './mp3';
import { afterId3Tag, findFirstFrame, isId3Tag } from './mp3-frames';
import { type AudioSource, damagedError, type InputFile, readBytes } from './source';
import { openWav } from './wav';

/** Known by their first bytes so that they get a clear refusal, and are not taken for text. */
const OTHER_FORMATS: readonly (readonly [string, RegExp])[] = [
  ['Ogg', /^OggS\0/],
  ['AIFF', /^FORM.{4}AIF[FC]/s],
  ['MP4', /^\0\0..ftyp/s],
  ['big-endian WAV', /^RIFX.{4}WAVE/s],
];

type Content = { kind: 'wav' } | { kind: 'mp3' | 'flac'; start: number } | { kind: 'refused'; error: FiligreeError };

export function isNamedAsAudio(path: string): boolean {
  return /\.(wav|wave|mp3|flac)$/i.test(path);
}

/**
 * Whether the content is audio, even of a kind that cannot be opened. A file that is named as audio and holds none
 * is an error, because treating it as text would surprise.
 */
export function isAudioFile(path: string): Promise<boolean> {
  return withFile(path, async (file) => {
    if (await identify(file)) return true;
    if (isNamedAsAudio(path)) throw notAudioError(file);
    return false;
  });
}

export function withAudio<T>(
  path: string,
  { signal, onWarning }: Watch,
  use: (source: AudioSource) => Promise<T> | T,
): Promise<T> {
  return withFile(path, async (file) => {
    const content = await identify(file);
    if (!content) throw notAudioError(file);
    if (content.kind === 'refused') throw content.error;
    const openCoded = content.kind === 'flac' ? (await import('./flac')).openFlac : openMp3;
    const source = await (content.kind === 'wav' ? openWav(file) : openCoded(file, content.start, signal));
    const result = await use(source);
    for (const warning of source.warnings) onWarning?.(warning);
    return result;
  });
}

async function identify(file: InputFile): Promise<Content | undefined> {
  const head = await readBytes(file, 0, 12);
  const magic = head.toString('latin1');
  if (/^(RIFF|RF64|BW64).{4}WAVE/s.test(magic)) return { kind: 'wav' };
  const afterTag = afterId3Tag(head);
  if (/^fLaC[\0\x80]/.test((await readBytes(file, afterTag, 5)).toString('latin1')))
    return { kind: 'flac', start: afterTag };
  const [other] = OTHER_FORMATS.find(([, pattern]) => pattern.test(magic)) ?? [];
  if (other) {
    const message = `${file.path} is ${other}, which Filigree does not read. Convert it to plain WAV.`;
    return { kind: 'refused', error: new FiligreeError('bad-input', message) };
  }
  const start = await findFirstFrame(file);
  if (start !== undefined) return { kind: 'mp3', start };
  return isId3Tag(head) ? { kind: 'refused', error: damagedError(file, 'no MP3 audio follows its tag') } : undefined;
}

function notAudioError({ path, size }: InputFile): FiligreeError {
  const cause = size === 0 ? 'is empty' : 'holds no WAV, FLAC or MP3 audio';
  return new FiligreeError('bad-input', `${path} ${cause}. Check that it is the right file, or export it again.`);
}

async function withFile<T>(path: string, use: (file: InputFile) => Promise<T>): Promise<T> {
  const explain = (error: unknown): Promise<never> => Promise.reject(explainFileError(error, path));
  // Checked before opening, which would wait for ever on a pipe that has no writer.
  const stats = await stat(path).catch(explain);
  if (!stats.isFile()) throw new FiligreeError('bad-input', `${path} is not a regular file. Name a file.`);
  const handle = await open(path).catch(explain);
  try {
    return await use({ path, size: stats.size, handle });
  } finally {
    await handle.close();
  }
}
