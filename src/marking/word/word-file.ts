// Mark Text in a Word file. Only the letters inside runs of plain prose change, so all else stays byte for byte.
import { isUtf8 } from 'node:buffer';
import { unzipSync, type Unzipped, zipSync } from 'fflate';
import type { Span } from '../../core/detection/report';
import { FiligreeError } from '../../core/errors';
import { elementsIn, OFFICE_TEXT, textOfXml } from '../../formats/office-xml';
import { readDocument } from '../../formats/read';
import { resolvePart } from '../../formats/zip';
import { applyChanges, type Change, coreOf } from '../choices';
import { requireMarkable } from '../limits';
import { indexAt } from '../spans';
import { fixedStyles, proseElements, type TextElement } from './prose-runs';

export interface WordFile {
  /** As the detector reads it. */
  readonly text: string;
  /** Each has one look throughout. */
  readonly editable: readonly Span[];
  /** The bytes of a copy. The core of each change must lie in one of `editable`. */
  withChanges(changes: readonly Change[]): Uint8Array;
}

/** Where the letters of one element stand in the file's text. */
interface Piece extends Span {
  readonly element: TextElement;
}

/** As Word writes it. The time of making would tell one copy from another. */
const NO_DATE = new Date(1980, 0, 1);
const MAX_UNPACKED_BYTES = 256 * 2 ** 20;

export async function openWordFile(bytes: Uint8Array, name: string): Promise<WordFile> {
  // This also refuses a file that is damaged.
  const { text, format } = await readDocument(bytes, name);
  if (format !== 'docx') throw new FiligreeError('bad-input', `${name} is not a Word document. Save it as one.`);
  requireMarkable(text.length, name);
  const parts = unpack(bytes, name);
  const read = (part: string): string => Buffer.from(parts[part] ?? []).toString();
  const related = (from: string, kind: string, usual: string): string => {
    const listed = elementsIn(read(from.replace(/[^/]*$/, '_rels/$&.rels')), 'Relationship');
    const target = listed.find(({ Type }) => Type?.endsWith(`/${kind}`))?.Target;
    return target === undefined ? usual : resolvePart(from, target);
  };
  const main = related('', 'officeDocument', 'word/document.xml');
  if (!(main in parts && isUtf8(parts[main])))
    throw new FiligreeError('bad-input', `${name} is not laid out as Word does it. Open it in Word and save it again.`);
  const xml = read(main);
  const pieces = piecesOf(xml, proseElements(xml, fixedStyles(read(related(main, 'styles', 'word/styles.xml')))), text);

  const editable: Span[] = [];
  for (const { start, end, element } of pieces) {
    const joins = element.continues && editable.at(-1)?.end === start;
    editable.push({ start: joins ? (editable.pop()?.start ?? start) : start, end });
  }
  return {
    text,
    editable,
    withChanges: (changes) =>
      zipSync(
        { ...parts, [main]: Buffer.from(applyChanges(xml, editsOf(pieces, changes, text)).text) },
        { mtime: NO_DATE },
      ),
  };
}

function unpack(bytes: Uint8Array, name: string): Unzipped {
  let total = 0;
  const filter = (part: { readonly name: string; readonly originalSize: number }): boolean => {
    if (part.name.startsWith('_xmlsignatures/'))
      throw new FiligreeError('bad-input', `${name} is signed, and a change would void that. Mark an unsigned copy.`);
    if ((total += part.originalSize) <= MAX_UNPACKED_BYTES) return true;
    throw new FiligreeError('too-large', `${name} unpacks to over 256 MB. Mark a copy without its pictures.`);
  };
  try {
    return unzipSync(bytes, { filter });
  } catch (error) {
    if (error instanceof FiligreeError) throw error;
    throw new FiligreeError('bad-input', `A part of ${name} is damaged. Save it again.`);
  }
}

/** The detector's own reader tells the places, from a sign on both sides of each text. XML cannot hold that sign. */
function piecesOf(xml: string, elements: readonly TextElement[], text: string): Piece[] {
  const signs = elements.map(({ start, end, tag, text: own }) => ({ start, end, text: elementOf(tag, `\0${own}\0`) }));
  const between = textOfXml(applyChanges(xml, signs).text, OFFICE_TEXT).split('\0');
  let end = 0;
  return elements.flatMap((element, at) => {
    const start = end + (between[2 * at]?.length ?? 0);
    end = start + element.text.length;
    // An embedded file adds text of its own, and what follows it is left alone.
    return text.slice(start, end) === element.text ? [{ start, end, element }] : [];
  });
}

/** A new wording goes into the first element that the old one touched. */
function editsOf(pieces: readonly Piece[], changes: readonly Change[], text: string): Change[] {
  const touched = new Map<Piece, Change[]>();
  for (const change of changes) {
    const core = coreOf(change, text);
    const first = indexAt(pieces, core.start);
    for (let at = first; at === first || pieces[at]?.start < core.end; at++) {
      const piece = pieces[at];
      const [start, end] = [Math.max(core.start, piece.start), Math.min(core.end, piece.end)];
      const own = { start: start - piece.start, end: end - piece.start, text: at === first ? core.text : '' };
      touched.set(piece, [...(touched.get(piece) ?? []), own]);
    }
  }
  return Array.from(touched, ([{ element }, own]) => ({
    ...element,
    text: elementOf(element.tag, applyChanges(element.text, own).text),
  }));
}

function elementOf(tag: string, text: string): string {
  const escaped = text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
  return `<${tag} xml:space="preserve">${escaped}</${tag}>`;
}
