import { FiligreeError } from '../core/errors';
import { BETWEEN_PARTS } from '../core/text/document';
import { requireTextSize } from '../core/limits';
import type { PackageReader } from './format';
import { readHtml } from './html';
import { elementsIn } from './office-xml';
import { resolvePart, Zip } from './zip';

const ENCRYPTION = 'META-INF/encryption.xml';

/** The chapters in reading order. */
export const readEpub: PackageReader = (bytes, file) =>
  Zip.read(bytes, file, 'an EPUB book', async (zip) => {
    const root = elementsIn(await zip.textOf('META-INF/container.xml'), 'rootfile')[0]['full-path'] ?? '';
    const contents = await zip.textOf(root);
    const parts = new Map(elementsIn(contents, 'item').map(({ id, href = '' }) => [id, resolvePart(root, href)]));
    // Fonts are often encrypted in a book that is not.
    const encrypted = zip.has(ENCRYPTION) ? elementsIn(await zip.textOf(ENCRYPTION), 'CipherReference') : [];
    const locked = new Set(encrypted.map(({ URI = '' }) => resolvePart('', URI)));
    let text = '';
    for (const part of new Set(elementsIn(contents, 'itemref').map(({ idref }) => parts.get(idref) ?? `"${idref}"`))) {
      if (locked.has(part))
        throw new FiligreeError('unreadable', `${file.name} is copy-protected. Check a copy that is not.`);
      if (zip.has(part)) text += readHtml(await zip.textOf(part)).text + BETWEEN_PARTS;
      else file.noteUnread(`The chapter ${part} is missing.`);
      requireTextSize(text.length, `The text of ${file.name}`);
    }
    return { text };
  });
