import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { zipSync } from 'fflate';
import { onTestFinished } from 'vitest';
import { check } from '../../src/check/check';
import { openFile } from '../../src/check/open-document';
import { locateReport } from '../../src/core/export/located-report';

/** A folder that lasts for one test. By default its path has a space and an accent in it. */
export function folderWith(files = {}, prefix = 'filigree é ') {
  const folder = mkdtempSync(join(tmpdir(), prefix));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, contents] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), contents);
  }
  return folder;
}

export const PNG = Buffer.concat([
  Buffer.from('89504e470d0a1a0a0000000d49484452', 'hex'),
  Buffer.from(Array.from({ length: 2000 }, (_, n) => (n * n * 31 + n * 7) % 256)),
]);

export function notebookOf(...cells) {
  const cell = (source) => ({ cell_type: 'markdown', metadata: {}, source: source.split(/(?<=\n)/) });
  return JSON.stringify({ cells: cells.map(cell), metadata: {}, nbformat: 4, nbformat_minor: 4 }, undefined, 1);
}

export function docxWithBody(body) {
  const xml = `<?xml version="1.0"?><w:document xmlns:w="w" xmlns:mc="mc"><w:body>${body}</w:body></w:document>`;
  return zipOf({ 'word/document.xml': xml });
}

/** As Word does, it splits runs in the middle of words. */
export function docxOf(text) {
  const run = (piece) =>
    `<w:r><w:t xml:space="preserve">${piece.replaceAll('&', '&amp;').replaceAll('<', '&lt;')}</w:t></w:r>`;
  return docxWithBody(
    text
      .split(/\n+/)
      .map(
        (line) =>
          `<w:p>${line
            .match(/.{1,23}/gu)
            .map(run)
            .join('')}</w:p>`,
      )
      .join(''),
  );
}

/** The commands that cover a PDF's page with a picture. */
export const SCAN = 'q 612 0 0 792 0 0 cm BI /W 1 /H 1 /BPC 8 /CS /G ID x\nEI Q';

/** One page for each list of ASCII lines. [text, x, y] stands at that place. A page with no lines is a scan. */
export function pdfOf(...pages) {
  const quote = (text) => `(${text.replace(/[()\\]/g, '\\$&')})`;
  const show = (line) =>
    typeof line === 'string' ? `${quote(line)} '` : `1 0 0 1 ${line[1]} ${line[2]} Tm ${quote(line[0])} Tj`;
  const objects = [
    '<< /Type /Catalog /Pages 2 0 R >>',
    `<< /Type /Pages /Count ${pages.length} /Kids [${pages.map((_, n) => `${4 + 2 * n} 0 R`).join(' ')}] >>`,
    '<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica /Encoding /WinAnsiEncoding >>',
    ...pages.flatMap((lines, n) => {
      const content = lines.length > 0 ? `BT /F 10 Tf 12 TL 40 760 Td ${lines.map(show).join(' ')} ET` : SCAN;
      return [
        `<< /Type /Page /Parent 2 0 R /MediaBox [0 0 612 792] /Resources << /Font << /F 3 0 R >> >> /Contents ${5 + 2 * n} 0 R >>`,
        `<< /Length ${content.length} >>\nstream\n${content}\nendstream`,
      ];
    }),
  ];
  let pdf = '%PDF-1.4\n';
  const entries = objects.map((object, n) => {
    const entry = `${String(pdf.length).padStart(10, '0')} 00000 n \n`;
    pdf += `${n + 1} 0 obj\n${object}\nendobj\n`;
    return entry;
  });
  const size = objects.length + 1;
  return Buffer.from(
    `${pdf}xref\n0 ${size}\n0000000000 65535 f \n${entries.join('')}trailer << /Size ${size} /Root 1 0 R >>\nstartxref\n${pdf.length}\n%%EOF\n`,
  );
}

export function zipOf(parts) {
  return Buffer.from(
    zipSync(Object.fromEntries(Object.entries(parts).map(([name, contents]) => [name, Buffer.from(contents)]))),
  );
}

/** An Office file's list of related parts, from [kind, target] pairs. Their ids are r0, r1 and so on. */
export function relationshipsTo(...targets) {
  const entries = targets.map(
    ([kind, target], n) => `<Relationship Id="r${n}" Type="http://x/${kind}" Target="${target}"/>`,
  );
  return `<Relationships>${entries.join('')}</Relationships>`;
}

/** What a scan makes of one file. */
export async function reportOn(name, contents, keys, options = {}) {
  const document = await openFile(Buffer.from(contents), name);
  return locateReport({ path: name }, document, await check(document, { keys, options }));
}
