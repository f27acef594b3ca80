import { requireTextSize } from '../core/limits';
import type { FileContext, PackageReader } from './format';
import { mainPartOf, OFFICE_TEXT, referenceIn, relationshipsOf, textOfXml } from './office-xml';
import { Zip } from './zip';

/** In the order in which they follow the body. */
const FURTHER_PARTS = ['endnotes', 'footnotes', 'comments', 'diagramData'];
/** Stands on both sides of a reference to an embedded file. XML cannot hold this character. */
const EMBEDDED = '\0';

/** The body with the files that are embedded in it, then the notes, comments and diagrams. */
export const readDocx: PackageReader = (bytes, file) =>
  Zip.read(bytes, file, 'a Word document', async (zip) => {
    const main = (await mainPartOf(zip)) ?? zip.names.find((name) => /^word\/document\d*\.xml$/.test(name)) ?? '';
    const related = await relationshipsOf(zip, main);
    const further = FURTHER_PARTS.flatMap((wanted) => {
      const parts = related.filter(({ kind }) => kind === wanted).map(({ part }) => part);
      return parts.length > 0 ? parts : [`word/${wanted}.xml`].filter((part) => zip.has(part));
    });
    let text = '';
    for (const part of new Set([main, ...further])) {
      text += await readPart(zip, part, file);
      requireTextSize(text.length, `The text of ${file.name}`);
    }
    return { text };
  });

async function readPart(zip: Zip, part: string, file: FileContext): Promise<string> {
  const pieces = textOfXml((await zip.textOf(part)).replaceAll(EMBEDDED, ''), {
    ...OFFICE_TEXT,
    textFor: (name, attributes) =>
      name === 'altChunk' ? `${EMBEDDED}${referenceIn(attributes)}${EMBEDDED}` : OFFICE_TEXT.textFor(name, attributes),
  }).split(EMBEDDED);
  const embedded = new Map(
    pieces.length > 1 ? (await relationshipsOf(zip, part)).map(({ id, part: name }) => [id, name]) : [],
  );
  for (let at = 1; at < pieces.length; at += 2) {
    const name = embedded.get(pieces[at]);
    if (!name) file.noteUnread('A file that was embedded in it is missing.');
    pieces[at] = name ? `${(await file.readInner(await zip.bytesOf(name), `The embedded ${name}`)).text}\n\n` : '';
  }
  return pieces.join('');
}
