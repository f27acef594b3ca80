import { expect, test } from 'vitest';
import { jsonLine } from '../../src/cli/terminal';
import { detect } from '../../src/core/detection/detect';
import { toHtmlReport } from '../../src/core/export/html-report';
import { locateReport } from '../../src/core/export/located-report';
import { toSarif } from '../../src/core/export/sarif';
import {
  describeScan,
  filesWithFindings,
  isOwnReport,
  toJsonReport,
  withKeyNames,
} from '../../src/core/export/scan-summary';
import { fingerprintOf } from '../../src/core/keys/key';
import { inert } from '../../src/core/text/escapes';
import { CLOSING, ESSAYS, markedText } from '../support/texts';

const HOSTILE = '<img src=x onerror="alert(1)">[click](command:x){0}';
const key = { ...ESSAYS[0].key, name: HOSTILE };
const reportOn = (path, text, messages = []) =>
  locateReport({ path }, { text, format: 'text', sha256: `digest of ${path}` }, { ...detect(text, [key]), messages });
const message = {
  start: 0,
  end: 9,
  message: `Copy ${HOSTILE}`,
  key: key.name,
  fingerprint: fingerprintOf(key),
  packets: 2,
};
const results = {
  reports: [
    reportOn(`${HOSTILE}.md`, `${CLOSING} </blockquote><script>\n\n${ESSAYS[0].text}`),
    reportOn('clean.md', CLOSING),
    reportOn('leak.md', CLOSING, [message]),
    reportOn('strong.md', markedText(key, 300)),
  ],
  skipped: 2,
  failures: [{ path: 'bad.txt', message: `${HOSTILE} cannot be read.` }],
};

test.each([
  ['HTML', toHtmlReport(results, '1')],
  ['JSON', toJsonReport(results, '1')],
  ['SARIF', toSarif(results, '1', encodeURI)],
])('%s names the key by fingerprint and holds no secret', (_, output) => {
  expect(output).toContain(fingerprintOf(key));
  expect(output).not.toContain(key.params.secret);
});

test('HTML keeps text as text, and needs nothing from outside', () => {
  const page = toHtmlReport(results, '1');
  expect(page).not.toMatch(/<(img|script|link|a)\b/);
  expect(page).toContain('&#60;script&#62;');
  expect(page).toContain("default-src 'none'");
});

test('SARIF gives regions, strongest first, with no live links', () => {
  const [run] = JSON.parse(toSarif(results, '1', encodeURI)).runs;
  expect(run.results.map(({ locations }) => locations[0].physicalLocation)).toMatchObject([
    { artifactLocation: { uri: 'strong.md' } },
    { region: { startLine: 3, startColumn: 1, endLine: 7 } },
    { artifactLocation: { uri: 'leak.md' } },
  ]);
  expect(run.results[2]).toMatchObject({ ruleId: 'hidden-message', level: 'note' });
  expect(run.results[0].message.text).toContain('\\[click\\](command:x){{0}}');
  expect(run.invocations[0].executionSuccessful).toBe(false);
});

test('SARIF has every field that GitHub requires, and an alert keeps its fingerprint when its passage moves', () => {
  const packaged = { ...results.reports[0], format: 'pdf' };
  const runOf = (...reports) => JSON.parse(toSarif({ ...results, reports }, '1', encodeURI)).runs[0];
  const run = runOf(...results.reports, packaged, { ...packaged, passages: [] });
  const text = { text: expect.stringMatching(/^.{1,1024}$/) };
  for (const rule of run.tool.driver.rules)
    expect(rule).toMatchObject({ id: expect.any(String), shortDescription: text, fullDescription: text, help: text });
  expect(new Set(run.results.map(({ ruleId }) => ruleId))).toEqual(new Set(run.tool.driver.rules.map(({ id }) => id)));
  for (const { message, locations, partialFingerprints } of run.results) {
    expect(message).toEqual(text);
    expect(Object.keys(locations[0].physicalLocation.region)).toEqual([
      'startLine',
      'startColumn',
      'endLine',
      'endColumn',
    ]);
    expect(partialFingerprints.primaryLocationLineHash).toMatch(/^[0-9a-f]{16}:1$/);
  }

  const fingerprintsIn = (document) =>
    runOf(reportOn('a.md', document)).results.map((each) => each.partialFingerprints);
  const [essay, other] = [ESSAYS[0].text, markedText(key, 300)];
  expect(fingerprintsIn(`${CLOSING}\n\n${essay}`)).toEqual(fingerprintsIn(`One more line.\n\n${CLOSING}\n\n${essay}`));
  expect(fingerprintsIn(other)).not.toEqual(fingerprintsIn(essay));
});

test('a scan says how many false alarms to expect, and lists the strongest first', () => {
  expect(describeScan(results)).toBe(
    '2 of 4 files marked. 1 file with a hidden message. Chance alone would flag a file in at most 1 of 2,000 scans of this size. 2 binary files skipped. 1 file could not be checked.',
  );
  expect(filesWithFindings(results).map(({ path }) => path)).toEqual(['strong.md', `${HOSTILE}.md`, 'leak.md']);
  expect(describeScan({ ...results, reports: Array(25_000).fill(results.reports[0]) })).toContain(
    'could flag about 3 files',
  );
});

test.each([
  [toHtmlReport, '2031-05-06 at 07:08 UTC by Filigree 9.8.7'],
  [toJsonReport, '"filigreeVersion": "9.8.7",\n  "date": "2031-05-06T07:08:09.000Z"'],
])('an export states its date, version, digests and messages, and is known for ours (%#)', (render, stamp) => {
  const output = render(results, '9.8.7', new Date('2031-05-06T07:08:09Z'));
  for (const part of [stamp, 'digest of clean.md', 'digest of strong.md', 'Copy ']) expect(output).toContain(part);
  expect([isOwnReport(output), isOwnReport(`About this:\n${output}`)]).toEqual([true, false]);
});

test('HTML opens with a table of the files that have a finding', () => {
  const [top] = toHtmlReport(results, '1').split('<h2>');
  expect(top).toMatch(/<table>[^]*strong\.md[^]*1 passage, 100% of the text[^]*leak\.md[^]*Hidden message found/);
});

test('a key is named only by agreement', () => {
  const own = {
    ...results,
    reports: results.reports.map((report) => ({ ...report, path: 'a', sha256: '' })),
    failures: [],
  };
  const names = (agreed) => toJsonReport(withKeyNames(own, new Set(agreed)), '1').match(/": "<img/g) ?? [];
  expect(names([])).toEqual([]);
  expect(names([fingerprintOf(key)]).length).toBeGreaterThan(6);
});

test('terminal output carries no control sequence, and JSON still parses to the same value', () => {
  const text = 'a\x1b]0;title\x07\x9b2J\u202eb\r\n\tc';
  expect(inert(text)).toBe('a\\u001b]0;title\\u0007\\u009b2J\\u202eb\n\tc');
  expect(jsonLine(text)).toMatch(/^[ -~]*\n$/);
  expect(JSON.parse(jsonLine(text))).toBe(text);
});
