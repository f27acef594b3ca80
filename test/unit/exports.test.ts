import { expect, test } from 'vitest';
import { jsonLine } from '../../src/cli/terminal';
import { detect } from '../../src/core/detection/detect';
import { toHtmlReport } from '../../src/core/export/html-report';
import { toJsonReport } from '../../src/core/export/json-report';
import { locateReport } from '../../src/core/export/located-report';
import { toSarif } from '../../src/core/export/sarif';
import { describeScan } from '../../src/core/export/scan-summary';
import { fingerprintOf } from '../../src/core/keys/key';
import { inert } from '../../src/core/text/escapes';
import { scanView } from '../../src/extension/sidebar/views';
import { CLOSING, ESSAYS, markedText } from '../support/texts';

const HOSTILE = '<img src=x onerror="alert(1)">[click](command:x){0}';
const key = { ...ESSAYS[0].key, name: HOSTILE };
const reportOn = (path, text) => locateReport(path, { text, format: 'text' }, detect(text, [key]));
const results = {
  reports: [
    reportOn(`${HOSTILE}.md`, `${CLOSING} </blockquote><script>\n\n${ESSAYS[0].text}`),
    reportOn('clean.md', CLOSING),
    reportOn('strong.md', markedText(key, 300)),
  ],
  skipped: 2,
  failures: [{ path: 'bad.txt', message: `${HOSTILE} cannot be read.` }],
};

test.each([
  ['HTML', toHtmlReport(results, '1')],
  ['JSON', toJsonReport(results)],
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
  ]);
  expect(run.results[0].message.text).toContain('\\[click\\](command:x){{0}}');
  expect(run.invocations[0].executionSuccessful).toBe(false);
});

test('a scan says how many false alarms to expect, and lists the strongest first', () => {
  expect(describeScan(results)).toBe(
    '2 of 3 files marked. Expect up to 0.0003 false alarms from this many files. 2 binary files skipped. 1 file could not be checked.',
  );
  expect(scanView({ results }, (path) => path).rows.map(({ title }) => title)).toEqual(['strong.md', `${HOSTILE}.md`]);
});

test('terminal output carries no control sequence, and JSON still parses to the same value', () => {
  const text = 'a\x1b]0;title\x07\x9b2J\u202eb\r\n\tc';
  expect(inert(text)).toBe('a\\u001b]0;title\\u0007\\u009b2J\\u202eb\n\tc');
  expect(jsonLine(text)).toMatch(/^[ -~]*\n$/);
  expect(JSON.parse(jsonLine(text))).toBe(text);
});
