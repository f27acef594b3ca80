import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  createParams,
  formatParams,
  hasRoom,
  insertWatermark,
  parseParams,
  retrieveFromDigits,
  retrieveWatermark,
  TEMPLATE_NAMES,
  templateKeys,
} from '../../src/messages/textwatermark';
import { jsonLinesFixture } from '../support/texts';

const paramsFor = (tpl_type, more = {}) =>
  createParams({ tpl_type, confusables_chars_key: templateKeys(tpl_type)[0], wm_mode: 1, wm_max: '999', ...more });

describe('what its releases wrote', () => {
  const rows = jsonLinesFixture('formats/textwatermark.jsonl').map((row) => ({ ...row, ...JSON.parse(row.params) }));

  test.each(rows)('$version $tpl_type is read, and written the same', ({ cover, message, marked, params }) => {
    expect(retrieveWatermark(marked, parseParams(params, 'params'))).toBe(message);
    expect(insertWatermark(cover, message, parseParams(params, 'params'))).toBe(marked);
    expect(retrieveWatermark(cover, parseParams(params, 'params'))).toBeUndefined();
  });

  test('our parameters are its parameters, in its order', () => {
    const released = rows.filter(({ version }) => version === '0.3.2');
    expect(released.map(({ tpl_type }) => tpl_type).sort()).toEqual(TEMPLATE_NAMES.toSorted());
    for (const { tpl_type, confusables_chars_key, wm_mode, wm_max, wm_loop, start_at, params } of released) {
      const made = createParams({ tpl_type, confusables_chars_key, wm_mode, wm_max, wm_loop, start_at });
      expect(formatParams(made)).toBe(JSON.stringify(JSON.parse(params)));
    }
  });

  test('the example in its README, from the text and from the digits', () => {
    const params = paramsFor('HOMOGRAPH_NUMBERS', { wm_mode: 'ALPHA_NUMERICAL' });
    expect(insertWatermark('1234567890', '123', params)).toBe('\u04c02\u{1d7d1}\u{1d7d2}\u{1d7d3}\u2cd2\u{1d7df}890');
    expect(retrieveFromDigits('1033312', params)).toBe('123');
    expect(retrieveFromDigits('103331', params)).toBeUndefined();
    expect(() => retrieveFromDigits('10 33', params)).toThrow(/digits are 0 to 9/);
  });
});

test('every template gives back any number, whatever the settings', () => {
  const cover = 'Row 12, 白八 🌊 of 3.5!\n'.repeat(12);
  const settings = fc.record({
    wm_base: fc.constantFrom(0, 2),
    wm_loop: fc.boolean(),
    wm_flag_bit: fc.boolean(),
    start_at: fc.nat(20),
  });
  const property = fc.property(fc.constantFrom(...TEMPLATE_NAMES), settings, fc.nat(999), (name, more, value) => {
    const params = paramsFor(name, more);
    expect(retrieveWatermark(insertWatermark(cover, `${value}`, params), params)).toBe(`${value}`);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('a custom template travels in the parameters', () => {
  const params = createParams({ confusables_chars: ['[', '.*'], method: 2, wm_mode: 1, wm_max: '7', start_at: 1 });
  expect(insertWatermark('ab', '5', params)).toBe('a.*.*[.*b');
  expect(retrieveWatermark('a.*.*[.*b', parseParams(formatParams(params), 'params'))).toBe('5');
});

describe('no damage', () => {
  test('tags, comparisons and emoji stay', () => {
    const cover = 'If a < b and c > d, <em>stop</em> ❤️';
    expect(insertWatermark(cover, '58', paramsFor('INVISIBLE_CHARS')).slice(4)).toBe(cover);
  });

  test('look-alikes after the mark stay as they were', () => {
    expect(insertWatermark('Hello, мир и хор', '58', paramsFor('HOMOGRAPH_LETTERS'))).toMatch(/, мир и хор$/);
  });

  test('spans go around whole characters, and not tags or line breaks', () => {
    const marked = insertWatermark('<p>👩‍👧\n&amp;$</p>', '0', paramsFor('FONT_WEIGHT', { wm_max: '1' }));
    expect(marked).toBe(
      '<p><span style="font-weight: lighter;">👩‍👧</span>\n&amp;<span style="font-weight: normal;">$</span></p>',
    );
  });

  test('a mark that would alter a tag is refused, with a start_at that works', () => {
    const cover = '<body>Some plain words <br> follow';
    expect(() => insertWatermark(cover, '58', paramsFor('HOMOGRAPH_LETTERS'))).toThrow('Set start_at to 6.');
    const marked = insertWatermark(cover, '58', paramsFor('HOMOGRAPH_LETTERS', { start_at: 6, wm_loop: true }));
    expect(marked.match(/<.*?>/g)).toEqual(['<body>', '<br>']);
  });

  test('markers move past tags, since their reader looks for the flag', () => {
    const params = paramsFor('BINARY_REPRESENTATION', { wm_max: '3' });
    expect(insertWatermark('<p>abcd', '1', params)).toBe('<p>a\u0300bc\u0300d');
  });

  test('symbols already in the way are refused, not deleted', () => {
    expect(() => insertWatermark('e\u0302tre ou pas', '58', paramsFor('COMBINING_CHARS'))).toThrow(/already holds/);
  });
});

describe('refusals', () => {
  test.each([
    ['25000', /larger than wm_max/],
    ['1000', /larger than wm_max/],
    ['007', /leading zeros/],
    ['12a', /must be the digits 0 to 9/],
    ['', /must be the digits 0 to 9/],
    ['9'.repeat(5000), /over 4096 characters/],
  ])('message %#', (message, error) => {
    expect(() => insertWatermark('text', message, paramsFor('INVISIBLE_CHARS'))).toThrow(error);
  });

  test('a text with one place too few', () => {
    const params = paramsFor('HOMOGRAPH_NUMBERS');
    expect([hasRoom('12345', params), hasRoom('1234', params)]).toEqual([true, false]);
    expect(() => insertWatermark('1234', '58', params)).toThrow(/needs 5 places .* has 4/);
    expect(hasRoom('ab', paramsFor('INVISIBLE_CHARS', { start_at: 3 }))).toBe(false);
  });

  test('a base that the template has no symbols for', () => {
    expect(() => insertWatermark('1'.repeat(9), '58', paramsFor('HOMOGRAPH_NUMBERS', { wm_base: 8 }))).toThrow(
      /at most 7/,
    );
  });

  test.each([
    [{ wm_base: 37 }, /wm_base must be a whole number/],
    [{ wm_base: 1 }, /wm_base must be from 2 to 36/],
    [{ wm_mode: 8 }, /wm_mode must be one of/],
    [{ wm_len: 2 }, /wm_len must be 4/],
    [{ wm_max: undefined }, /wm_max must be given/],
    [{ tpl_type: 'constructor' }, /tpl_type must be one of/],
    [{ tpl_type: 'FONT_COLOR', confusables_chars_key: 'toString' }, /such as "black1"/],
    [{ tpl_type: '', method: 1, confusables_chars: { a: 'aá', b: 'b' } }, /equally long rows/],
    [{ tpl_type: '', method: 2, confusables_chars: ['x', 'x'] }, /different symbols/],
  ])('parameters %j', (change, error) => {
    const json = JSON.stringify({ tpl_type: 'INVISIBLE_CHARS', wm_mode: 1, wm_max: '999', ...change });
    expect(() => parseParams(json, 'params')).toThrow(error);
  });

  test('a file that is not parameters', () => {
    expect(() => parseParams('{', 'a.json')).toThrow(/a.json is not JSON/);
    expect(() => parseParams('[]', 'a.json')).toThrow(/must be a JSON object/);
  });
});
