import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { mismatches } from '../../scripts/conformance/markmywords-cases';
import { examine } from '../../src/core/detection/detect';
import { recogniseConfig } from '../../src/core/keys/foreign-config';
import { fingerprintOf, isPublic } from '../../src/core/keys/key';
import { formatKeyFile, parseKeyFile } from '../../src/core/keys/key-file';
import { readEvidence, variantsOf } from '../../src/core/keys/variants';
import { pythonShuffle, pythonState, pythonUniforms } from '../../src/core/random/cpython';
import { sha1Counter } from '../../src/core/random/sha1-counter';
import { createRandom } from '../../src/core/random/uniform';
import { parseHuffmanFile } from '../../src/core/schemes/markmywords';
import { editDistances } from '../../src/core/schemes/markmywords/edit-distance';
import { unpackCodes } from '../../src/core/schemes/markmywords/huffman';
import { pythonRounded, tableRows } from '../../src/core/schemes/markmywords/rows';
import { sum } from '../../src/core/stats/sum';
import { range } from '../support/statistics';
import { jsonLinesFixture, fixturePath } from '../support/texts';
import { idsSubject, samplerOf, tokenKey } from '../support/token-texts';

const SIZE = 2000;
const GENERATORS = ['distributionshift', 'exponential', 'its', 'binary'];
const EDIT = { verifier: 'Empirical', empirical_method: 'edit', gamma: 0.4 };

const keyOf = (spec) => tokenKey('markmywords', { secret_key: 77, gamma: 0.5, delta: 4, ...spec }, { vocabSize: SIZE });

/** Text from a model that finds twelve tokens equally likely at each step. */
function write(key, length, seed = 0) {
  const [sampler, random] = [samplerOf(key, seed), createRandom(`model ${seed}`)];
  const ids = [1, 2, 3, 4, 5];
  while (ids.length < 5 + length) {
    const tokens = range(12).map((part) => 160 * part + Math.floor(160 * random()));
    const logits = new Float32Array(SIZE);
    sampler.bias?.addTo(logits, ids);
    const weights = tokens.map((token) => Math.exp(logits[token]));
    ids.push(sampler.choose({ tokens, probabilities: weights.map((weight) => weight / sum(weights)) }));
  }
  return ids.slice(5);
}

test.each(jsonLinesFixture('formats/markmywords-vectors.jsonl'))("$params gives MarkMyWords' results", (vector) => {
  expect(mismatches(vector)).toEqual([]);
  const otherKey = vector.params.replace(/"secret_key":-?\d+/, '"secret_key":1');
  expect(mismatches({ ...vector, params: otherKey })).not.toEqual([]);
});

describe('random numbers', () => {
  test.each([
    [0n, [0.8444218515250481, 0.6380736282281027, 0.8899042213850675], [42249, 24217, 21235]],
    [-5n, [0.6229016948897019, 0.9569111041768784, 0.9347529118750996], [44234, 2918, 28475]],
    [2n ** 64n - 1n, [0.021825695401270107, 0.9231676881276595, 0.212888748553149], [34349, 27489, 32393]],
  ])("seed %s gives CPython's own values", (seed, uniforms, head) => {
    expect([...pythonUniforms(pythonState(seed), 600_000, [0, 700, 599_999])]).toEqual(uniforms);
    expect([...pythonShuffle(seed, 50257).subarray(0, 3)]).toEqual(head);
    const rows = tableRows(seed, 600);
    expect([rows(999)([599])[0], rows(1)([100])[0], rows(0)([0])[0]].reverse()).toEqual(uniforms);
  });

  test("the counter hash is Node's SHA-1", () => {
    const sha1 = (data) => createHash('sha1').update(data).digest();
    fc.assert(
      fc.property(fc.string(), fc.nat(), (seed, index) => {
        const counter = Buffer.alloc(4);
        counter.writeUInt32LE(index);
        expect(sha1Counter(seed)(index)).toBe(sha1(Buffer.concat([sha1(seed), counter])).readUInt32LE(16));
      }),
    );
  });

  test('a min-hash is rounded and written as Python does it', () => {
    expect([0, 1, 1 / 512, 3 / 512, 1.234567891e-5, 1e-8, 4e-9, 1e-4, 0.5467022061347961].map(pythonRounded)).toEqual(
      '0.0 1.0 0.00195312 0.00585938 1.235e-05 1e-08 0.0 0.0001 0.54670221'.split(' '),
    );
  });
});

describe('Huffman codes', () => {
  function fileOf(codes, end = '\n') {
    const width = Math.max(...codes.map(({ length }) => length));
    return [
      ...codes.map((code) =>
        range(width)
          .map((at) => code[at] ?? -1)
          .join(' '),
      ),
      '3',
      '',
    ].join(end);
  }

  test('any tree comes back from its packed form', () => {
    // Mostly the newest leaf is split, so that trees get deep.
    const splits = fc.array(fc.oneof({ arbitrary: fc.constant(0), weight: 20 }, { arbitrary: fc.nat(), weight: 1 }), {
      minLength: 1,
      size: 'medium',
    });
    fc.assert(
      fc.property(splits, fc.constantFrom('\n', '\r\n'), (places, end) => {
        const codes = [''];
        for (const place of places) {
          const [leaf] = codes.splice(place % codes.length, 1);
          codes.unshift(`${leaf}0`, `${leaf}1`);
        }
        expect(unpackCodes(parseHuffmanFile(fileOf(codes, end)))).toEqual(codes);
      }),
    );
  });

  test.each([
    ['', 'last line'],
    ['0 -1\n1 0\n1 1\n', 'last line'],
    ['0\nyes\n1\n', 'line 2'],
    ['1\n', 'Huffman tree'],
    [fileOf(['0', '10']), 'Huffman tree'],
    [fileOf(['0', '01', '1']), 'Huffman tree'],
    [fileOf(['0', '1', '1']), 'Huffman tree'],
  ])('the file %j is refused', (text, reason) => {
    expect(() => parseHuffmanFile(text)).toThrow(reason);
  });

  test('a stored key opens whole, and only with its own vocabulary', () => {
    const file = readFileSync(fixturePath('formats/markmywords-key-v1.json'));
    const key = parseKeyFile(file, 'The stored key');
    expect(JSON.parse(formatKeyFile(key))).toEqual(JSON.parse(String(file)));
    expect(fingerprintOf(key)).toBe('d84f85d6968fb516');
    expect(unpackCodes(key.params.huffman_coding)).toEqual([
      ...range(17).map((n) => `${'0'.repeat(n)}1`),
      '0'.repeat(17),
    ]);
    expect(() => variantsOf({ ...key, vocabSize: 19 })).toThrow('codes for 18 tokens');
  });
});

describe('specs', () => {
  test('a whole spec line is a key, and is recognised', () => {
    const line = {
      ...{ rng: 'External', hash_len: null, min_hash: null, key_len: 64, generator: 'its', tokenizer: 'owner/model' },
      ...{ temp: 1, delta: null, gamma: null, skip_prob: 0, pvalue: 0.02, randomize: true, offset: false },
      verifiers: [{ verifier: 'Empirical', empirical_method: 'regular', log: null, gamma: 0 }],
      custom_fields: { note: [1] },
    };
    const key = tokenKey('markmywords', line);
    expect(key.params).toEqual({ ...line, secret_key: 0 });
    expect(isPublic(key)).toBe(true);
    expect(recogniseConfig(line, 'The line').schemes).toEqual(['markmywords']);
  });

  test.each([
    [{}, 'generator'],
    [{ generator: 'its', rng: 'External' }, 'key_len'],
    [{ generator: 'its', rng: 'External', key_len: 1e6 }, 'key_len'],
    [{ generator: 'distributionshift', gamma: 1 }, 'gamma'],
    [{ generator: 'distributionshift', delta: null }, 'delta'],
    [{ generator: 'binary', huffman_coding: 'codes.tsv' }, 'huffman_coding'],
    [{ generator: 'binary', huffman_coding: 'EAAAAAAA' }, 'huffman_coding'],
  ])('%j is refused by the name of the field', (spec, field) => {
    expect(() => keyOf(spec)).toThrow(`"params.${field}"`);
  });

  test('an external key for inverse transform sampling is refused with a tiny vocabulary', () => {
    const key = keyOf({ generator: 'its', rng: 'External', key_len: 4 });
    expect(() => variantsOf({ ...key, vocabSize: 999 })).toThrow('no true p-value');
  });

  test('a token outside the vocabulary is never written, and is refused when read', () => {
    const key = keyOf({ generator: 'its', hash_len: 1 });
    expect(samplerOf(key, 0).choose({ tokens: [SIZE, 9], probabilities: [0.999, 0.001] })).toBe(9);
    expect(() => readEvidence(key, idsSubject([1, SIZE]))).toThrow('outside');
  });
});

describe.each(GENERATORS)('%s', (generator) => {
  const internal = keyOf({ generator, hash_len: 2, verifiers: [{}, { verifier: 'Empirical' }] });
  const external = keyOf({ generator, rng: 'External', key_len: 128, verifiers: [{ verifier: 'Empirical' }, EDIT] });

  test('internal randomness is found by the verdict and by each verifier', () => {
    const subject = idsSubject(write(internal, 300));
    const { report } = examine(subject, [internal], {});
    const [theoretical, empirical] = readEvidence(internal, subject).verifiers();
    expect(report.verdict).toBe('marked');
    expect([theoretical, empirical]).toMatchObject([
      { name: 'theoretical', pValues: { length: 300 } },
      { name: 'empirical sum', pValues: { length: 300, 299: 0 } },
    ]);
    expect(theoretical.pValues[299]).toBeLessThan(1e-3);
    expect(report.keys[0].native).toEqual({ theoretical: { pvalue: theoretical.pValues[299] } });
  });

  test('an external key is found at its shift, and all shifts are paid for', () => {
    const ids = write(external, 300);
    const [whole, cut] = [ids, ids.slice(5)].map((each) => examine(idsSubject(each), [external], {}).report);
    const shift = Math.floor(128 * createRandom(0)());
    expect([whole.verdict, whole.keys[0].variant]).toEqual(['marked', `shift ${shift}`]);
    expect(cut.keys[0].variant).toBe(`shift ${(shift + 5) % 128}`);
    const { scores, distribution } = readEvidence(external, idsSubject(ids), `shift ${shift}`);
    const unpaid = distribution.logTail(scores.length, sum(scores)) / Math.LN10;
    expect(whole.keys[0].log10P).toBeCloseTo(unpaid + Math.log10(128), 9);
  });

  test('the align and edit scores find it, and give the same answer twice', () => {
    const verify = () => readEvidence(external, idsSubject(write(external, 40))).verifiers();
    const verifications = verify();
    expect(verifications.map(({ name }) => name)).toEqual(['empirical align', 'empirical edit 0.4']);
    expect(verifications[0].pValues[39]).toBe(0);
    expect(verify()).toEqual(verifications);
  });

  test('every verifier takes a text of no or few tokens', () => {
    for (const length of [0, 1, 2]) {
      for (const { pValues } of [internal, external].flatMap((key) =>
        readEvidence(key, idsSubject(range(length))).verifiers(),
      )) {
        expect(pValues.filter((p) => p >= 0 && p <= 1)).toHaveLength(length);
      }
    }
  });
});

test('the edit score finds a text whose deletions hide it from the align score', () => {
  const key = keyOf({
    generator: 'exponential',
    rng: 'External',
    key_len: 256,
    verifiers: [{ verifier: 'Empirical' }, { ...EDIT, gamma: 1 }],
  });
  const thinned = write(key, 120).filter((_, at) => at % 4 > 0);
  const [align, edit] = readEvidence(key, idsSubject(thinned)).verifiers();
  expect(align.pValues.at(-1)).toBeGreaterThan(0.02);
  expect(edit.pValues.at(-1)).toBe(0);
});

test('the edit score stops at 1,024 tokens, and keeps its last p-value', () => {
  const key = keyOf({ generator: 'its', rng: 'External', key_len: 2, verifiers: [EDIT] });
  const [{ pValues }] = readEvidence(key, idsSubject(range(1030).map((at) => at % 7))).verifiers();
  expect([...pValues.subarray(1023)]).toEqual(Array(7).fill(pValues[1023]));
});

test('edit distances are those of the whole table', () => {
  const { fround } = Math;
  function slow(columns, shift, gap) {
    const table = range(columns.length + 1).map((line) => [fround(line * gap)]);
    columns.forEach((column, at) => {
      table[0].push(fround((at + 1) * gap));
      for (const line of columns.keys()) {
        const matched = table[line][at] + fround(column[(shift + line) % column.length]);
        table[line + 1].push(
          fround(Math.min(Math.min(table[line][at + 1], table[line + 1][at]) + fround(gap), matched)),
        );
      }
    });
    return columns.map((_, at) => table[at + 1][at + 1]);
  }
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 40 }), fc.nat(20), fc.constantFrom(-0.9, 0, 0.4), (shifts, length, gap) => {
      const random = createRandom(`${shifts} ${length}`);
      const columns = range(length).map(() => new Float64Array(shifts).map(() => 4 * random() - 3));
      const all = range(shifts).map((shift) => slow(columns, shift, gap));
      expect([...editDistances(columns, shifts, gap)]).toEqual(
        range(length).map((at) => Math.min(...all.map((each) => each[at]))),
      );
    }),
  );
});

test('a skipped step leaves an external key where it was', () => {
  const key = keyOf({ generator: 'exponential', rng: 'External', key_len: 50, skip_prob: 0.5 });
  const candidates = { tokens: range(100), probabilities: Array(100).fill(0.01) };
  const writeWith = (numbers, steps) => {
    const sampler = samplerOf(key, 0, { random: () => numbers.shift() ?? 0.9 });
    return range(steps).map(() => sampler.choose(candidates));
  };
  // The numbers give the shift, a marked step, a skipped step and its token.
  const [first, second, third] = writeWith([0.3], 3);
  expect(writeWith([0.3, 0.9, 0.1, 0.425], 4)).toEqual([first, 42, second, third]);
});

test.each([
  ['exponential', 6],
  ['its', 4],
  ['binary', 2],
])('with two rows and three tokens, %s has %i independent scores', (generator, count) => {
  const key = keyOf({ generator, rng: 'External', key_len: 2 });
  expect(readEvidence(key, idsSubject(range(60).map((at) => (at >> 1) % 3))).scores).toHaveLength(count);
});
