import { gzipSync } from 'node:zlib';
import { zipSync } from 'fflate';
import { Header } from 'tar';
import { expect, test } from 'vitest';
import { nameOf } from '../../src/core/export/origin';
import { toSarif } from '../../src/core/export/sarif';
import { Checker } from '../../src/scan/checker';
import { collectOutcomes } from '../../src/scan/scan-protocol';
import { docxOf, PNG, zipOf } from '../support/files';
import { range } from '../support/statistics';
import { CLOSING, fixture } from '../support/texts';

const key = JSON.parse(fixture('files/key.json'));
const ESSAY = fixture('files/en.txt');
const checker = new Checker({ keys: [key], options: {} });
const outcomesOf = (path, bytes, found) => checker.outcomesOf({ origin: { path }, content: { bytes }, found });

/** Each outcome as its name and its verdict, or why it has none. */
async function listed(path, bytes, found) {
  return (await outcomesOf(path, bytes, found)).map(({ kind, report, origin, failure }) =>
    report ? `${nameOf(report)}: ${report.verdict}` : `${kind}: ${failure?.message ?? nameOf(origin)}`,
  );
}

function tarOf(...entries) {
  const blocks = entries.flatMap(([path, contents, type = 'File']) => {
    const header = new Header({ path, size: Buffer.byteLength(contents), type, mode: 0o644 });
    header.encode();
    return [header.block, Buffer.from(contents), Buffer.alloc(-Buffer.byteLength(contents) & 511)];
  });
  return Buffer.concat([...blocks, Buffer.alloc(1024)]);
}

/** Changes a field of the first entry in a zip's list. */
function withEntryField(zip, offset, value, bytes) {
  const changed = Buffer.from(zip);
  changed.writeUIntLE(value, zip.indexOf('PK\x01\x02', 0, 'latin1') + offset, bytes);
  return changed;
}

test.each([
  ['export.zip', ['conversations-000.json']],
  ['submissions.zip', ['a.txt', 'tracked.docx']],
  ['app.log.2.gz', ['app.log.2']],
])('%s scores as its essay does', async (name, marked) => {
  const { reports } = collectOutcomes(await outcomesOf(name, fixture(`files/${name}`)));
  const found = reports.filter(({ verdict }) => verdict === 'marked');
  expect(found.map(({ path, members }) => [path, ...members])).toEqual(marked.map((member) => [name, member]));
  for (const { log10P } of found) expect(Math.abs(log10P / -14.2 - 1)).toBeLessThan(0.1);
});

test('archives are opened inside one another and under any name, and a member gives what the file gives', async () => {
  const inner = gzipSync(tarOf(['./d/', '', 'Directory'], ['./d/é.docx', docxOf(ESSAY.toString())], ['b.png', PNG]));
  const outer = zipOf({ 'class/one.bin': inner, 'two.md': ESSAY, 'log.1.gz': gzipSync(CLOSING) });
  expect(await listed('upload.txt', outer)).toEqual([
    'upload.txt › class/one.bin › d/é.docx: marked',
    'skipped: upload.txt › class/one.bin › b.png',
    'upload.txt › two.md: marked',
    'upload.txt › log.1.gz › log.1: not-found',
  ]);
  const [{ report: alone }] = await outcomesOf('two.md', ESSAY);
  expect((await outcomesOf('a.zip', outer))[2].report).toEqual({ ...alone, path: 'a.zip', members: ['two.md'] });
});

test('a zip that stores a Word file is no Word file, and a Word file with no name is no archive', async () => {
  const docx = docxOf(ESSAY.toString());
  const stored = Buffer.from(zipSync({ 'a.docx': docx }, { level: 0 }));
  expect([...(await listed('-', stored)), ...(await listed('-', docx))]).toEqual(['- › a.docx: marked', '-: marked']);
});

test('two members of one name are both checked, and so are two archives that were joined', async () => {
  const joined = Buffer.concat([tarOf(['a.txt', CLOSING]), tarOf(['a.txt', ESSAY])]);
  expect(await listed('a.tar', joined)).toEqual(['a.tar › a.txt: not-found', 'a.tar › a (2).txt: marked']);
  expect(await listed('a.gz', Buffer.concat([gzipSync(CLOSING), gzipSync(ESSAY)]))).toEqual(['a.gz › a: marked']);
});

const TWO = zipOf({ 'a.txt': CLOSING, 'b.txt': ESSAY });
test.each([
  ['a password', withEntryField(TWO, 8, 1, 2), 'a.txt needs a password'],
  ['another way of packing', withEntryField(TWO, 10, 14, 2), 'a.txt is packed in a way'],
  ['more than it declares', withEntryField(TWO, 24, 10, 4), 'a.txt is damaged'],
  ['a damaged zip inside', zipOf({ 'a.zip': TWO.subarray(0, 99), 'b.txt': ESSAY }), 'a.zip is a zip file that is cut'],
  ['a 7z inside', zipOf({ a: Buffer.from('377abcaf271c0004', 'hex'), 'b.txt': ESSAY }), 'a is an archive of a kind'],
  ['a sparse file', tarOf(['a.txt', 'a', 'SparseFile'], ['b.txt', ESSAY]), 'a.txt is stored in a way'],
])('a member with %s is named, and the others are read', async (_, bytes, problem) => {
  expect(await listed('x', bytes)).toEqual([
    expect.stringContaining(`unreadable: x › ${problem}`),
    'x › b.txt: marked',
  ]);
});

test.each([
  ['gzip', gzipSync(Buffer.concat([ESSAY, fixture('files/fr.txt').subarray(0, 9), Buffer.from(CLOSING)]))],
  ['tar', tarOf(['a', ESSAY], ['b', CLOSING]).subarray(0, -1024 - 512 * Math.ceil(CLOSING.length / 512))],
])('a %s that is cut short is read as far as it goes, and says so', async (_, bytes) => {
  expect(await listed('a', bytes.subarray(0, -60))).toEqual([
    'a › a: marked',
    expect.stringContaining('unreadable: a is cut short'),
  ]);
});

test('an archive past a limit is refused whole, and in a folder it is named as unread', async () => {
  const spaces = gzipSync(Buffer.alloc(2 ** 24, ' '));
  const bomb = Buffer.concat(Array(17).fill(spaces));
  const tooLarge = [expect.stringMatching(/^failed: a, when unpacked, is over the limit of 256 MB/)];
  expect(await listed('a', bomb)).toEqual(tooLarge);
  expect(await listed('a', zipOf(Object.fromEntries(range(17).map((n) => [`${n}.gz`, spaces]))))).toEqual(tooLarge);
  expect(await listed('a', withEntryField(TWO, 24, 2 ** 29, 4))).toEqual(tooLarge);
  const many = tarOf(...range(50_001).map((n) => [`${n}`, '']));
  expect(await listed('a', many, true)).toEqual([expect.stringMatching(/^unreadable: a is over the limit of 50,000/)]);
});

test('the ninth archive in a row is named, and not opened', async () => {
  const nested = (depth) => range(depth).reduce((bytes) => zipOf({ a: bytes }), ESSAY);
  expect(await listed('a', nested(8))).toEqual([expect.stringMatching(/: marked$/)]);
  expect(await listed('a', nested(9))).toEqual([expect.stringMatching(/^unreadable: .*lies inside 8 archives/)]);
});

test('where one report is due, an archive is one document that names its members', async () => {
  const zip = zipOf({ 'a.txt': CLOSING, 'b.png': PNG, 'c.md': ESSAY });
  const report = await checker.reportOnInput(zip, 'a.zip');
  expect(report).toMatchObject({ format: 'archive', unread: undefined, passages: [{ member: 'c.md', line: 1 }] });
  const headers = 'MIME-Version: 1.0\nContent-Type: application/zip; name=a.zip\nContent-Transfer-Encoding: base64';
  expect(await listed('a.eml', Buffer.from(`${headers}\n\n${zip.toString('base64')}\n`))).toEqual(['a.eml: marked']);
});

test('SARIF points at the archive, and names the member', async () => {
  const results = collectOutcomes(await outcomesOf('a.zip', zipOf({ 'b.txt': `${CLOSING}\n\n${ESSAY}` })));
  expect(JSON.parse(toSarif(results, '1', encodeURI)).runs[0].results).toMatchObject([
    {
      message: { text: expect.stringContaining('in b.txt at line 3') },
      locations: [{ physicalLocation: { artifactLocation: { uri: 'a.zip' }, region: { startLine: 1 } } }],
    },
  ]);
});
