import { strFromU8, unzipSync } from 'fflate';
import { expect, test } from 'vitest';
import { findProse } from '../../src/marking/prose/find-prose';
import { screenChoices } from '../../src/marking/rules/screen';
import { openWordFile } from '../../src/marking/word/word-file';
import { docxWithBody, PNG, zipOf } from '../support/files';

const run = (text, properties = '') => `<w:r>${properties && `<w:rPr>${properties}</w:rPr>`}<w:t>${text}</w:t></w:r>`;
const field = (type) => `<w:r><w:fldChar w:fldCharType="${type}"/></w:r>`;
const styled = (style, text) => `<w:p><w:pPr><w:pStyle w:val="${style}"/></w:pPr>${run(text)}</w:p>`;
const STYLES = `<w:styles xmlns:w="w"><w:style w:styleId="berschrift1"><w:name w:val="heading 1"/></w:style>
  <w:style w:styleId="Mine"><w:name w:val="Mine"/><w:basedOn w:val="berschrift1"/></w:style>
  <w:style w:styleId="Body"><w:name w:val="Body Text"/></w:style></w:styles>`;
const fileWith = (body, more) =>
  zipOf({
    'word/document.xml': `<w:document xmlns:w="w"><w:body>${body}</w:body></w:document>`,
    'word/styles.xml': STYLES,
    ...more,
  });
const [free, held] = [run('free '), run('held ')];

test.each([
  ['styles', styled('berschrift1', 'held') + styled('Mine', 'held') + styled('Body', 'free')],
  ['a link', `<w:p>${free}<w:hyperlink>${held}</w:hyperlink>${free}</w:p>`],
  [
    'tracked changes',
    `<w:p><w:ins>${held}</w:ins>${free}<w:moveTo>${held}</w:moveTo>${run('held', '<w:rPrChange/>')}</w:p>`,
  ],
  [
    'fields',
    `<w:p>${field('begin')}${held}</w:p><w:p>${held}${field('end')}${free}<w:fldSimple>${held}</w:fldSimple></w:p>`,
  ],
  [
    'a comment',
    `<w:p><w:commentRangeStart w:id="1"/>${held}</w:p><w:p>${held}<w:commentRangeEnd w:id="1"/>${free}</w:p>`,
  ],
  [
    'a bookmark',
    `<w:bookmarkStart w:id="0"/><w:p>${free}<w:bookmarkStart w:id="1"/>${held}<w:bookmarkEnd w:id="1"/>${free}</w:p>`,
  ],
  [
    'code and hidden text',
    `<w:p>${run('held ', '<w:rFonts w:ascii="Consolas"/>')}${run('held ', '<w:vanish/>')}${free}</w:p>`,
  ],
  ['a table', `<w:tbl><w:tr><w:tc><w:p>${held}</w:p></w:tc></w:tr></w:tbl><w:p>${free}</w:p>`],
  ['a text box', `<w:p><w:r><w:txbxContent><w:p>${held}</w:p></w:txbxContent></w:r>${free}</w:p>`],
  ['a quotation', `<w:p>${run('“')}${run('held', '<w:b/>')}${run('” free')}</w:p>`],
])('only the prose around %s may change', async (_, body) => {
  const file = await openWordFile(fileWith(body), 'a.docx');
  const prose = await findProse(file);
  expect(prose.flatMap(({ start, end }) => file.text.slice(start, end).match(/free|held/g) ?? [])).toEqual(
    body.match(/free/g),
  );
});

test('a wording crosses runs that look alike, and never takes on another look', async () => {
  const rest = `${run('very', '<w:b/>')}${run(' old')}<w:r><w:tab/></w:r></w:p>`;
  const bytes = fileWith(`<w:p>${run('R&amp;D is a sim')}<w:proofErr/>${run('ple task, and ')}${rest}`, {
    'word/media/A.png': PNG,
  });
  const file = await openWordFile(bytes, 'a.docx');
  const choiceOf = (words, other) => {
    const start = file.text.indexOf(words);
    return { start, end: start + words.length, others: [other] };
  };
  const offered = [choiceOf('simple', 'easy'), choiceOf('very old', 'ancient')];
  const { choices, strikes } = await screenChoices(file.text, offered, await findProse(file));
  expect(strikes).toEqual(['not prose']);

  const copy = unzipSync(file.withChanges(choices.map((choice) => ({ ...choice, text: choice.others[0] }))));
  const [first, second] = ['R&amp;D is an easy', ' task, and '].map((text) =>
    run(text).replace('<w:t>', '<w:t xml:space="preserve">'),
  );
  expect(strFromU8(copy['word/document.xml'])).toContain(`<w:p>${first}<w:proofErr/>${second}${rest}`);
  expect({ ...copy, 'word/document.xml': 0 }).toEqual({ ...unzipSync(bytes), 'word/document.xml': 0 });
});

test.each([
  ['cut short', docxWithBody(`<w:p>${free}</w:p>`).subarray(0, 100), 'is damaged'],
  ['signed', fileWith('', { '_xmlsignatures/sig1.xml': '<a/>' }), 'is signed'],
  ['too long', fileWith(`<w:p>${run('a '.repeat(60_000))}</w:p>`), 'over 100,000 characters'],
  ['plain text', Buffer.from('words'), 'not a Word document'],
])('a file that is %s is refused', (_, bytes, message) =>
  expect(openWordFile(bytes, 'a.docx')).rejects.toThrow(message),
);
