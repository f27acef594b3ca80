import { chmodSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { hash } from 'node:crypto';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { detect } from '../../src/core/detection/detect';
import { evidenceProfile } from '../../src/core/detection/profile';
import { scalesFor, WindowScan } from '../../src/core/detection/windows';
import { withCommas } from '../../src/core/detection/wording';
import { readEvidence } from '../../src/core/keys/variants';
import { createRandom } from '../../src/core/random/uniform';
import { newCipher, scoreGrams, SCORING } from '../../src/core/schemes/filigree1/draws';
import { FINDING_FIRSTS } from '../../src/core/schemes/filigree1/long-grams';
import { setHelpers, takeParts } from '../../src/core/shared-work';
import { GramIndex } from '../../src/core/schemes/filigree1/grams';
import { findGrams } from '../../src/core/schemes/filigree1/grams-kernel';
import { fastScorer, MAX_BLOCKS, scoreBlocks, scoreBlocksPlainly } from '../../src/core/schemes/filigree1/log-scores';
import { plainWordFinder } from '../../src/core/schemes/filigree1/plain-words';
import { readWords } from '../../src/core/schemes/filigree1/words';
import { Subject } from '../../src/core/schemes/scheme';
import { exponentialNull } from '../../src/core/stats/gamma';
import { replaceMapped } from '../../src/core/text/mapped-text';
import { cachePath, readCached, writeCached } from '../../src/files/cache';
import { folderWith } from '../support/files';
import { scoresOf, stemHashOf, stemsOf } from '../support/reference';
import { range } from '../support/statistics';
import { awkwardText, ESSAYS, keyFor, unmarkedText } from '../support/texts';

const lists = ({ stemHashes, starts, ends }) => [stemHashes, starts, ends].map((each) => [...each]);

describe('words', () => {
  test('the kernel reads runs of ASCII as the reference does, wherever they start', () => {
    expect(plainWordFinder()).toBeDefined();
    const ascii = fc.string({ unit: 'binary-ascii', minLength: 16, maxLength: 80 });
    const pieces = fc.array(fc.oneof(ascii, awkwardText, fc.constant('a b c d e f g h i j k l m n o p ')));
    fc.assert(
      fc.property(pieces, (parts) => {
        const text = parts.join('');
        expect([...new Uint32Array(readWords(text).stemHashes)]).toEqual(stemsOf(text).map(stemHashOf));
      }),
      { numRuns: 1000 },
    );
  });

  test('reading by sections changes nothing, and gives the offsets that are asked for', () => {
    fc.assert(
      fc.property(awkwardText, fc.integer({ min: 1, max: 9 }), fc.nat(30), fc.nat(9), (text, section, from, count) => {
        const [whole, cut] = [readWords(text + text), readWords(text + text, section)];
        const near = cut.offsetsBetween?.(from, from + count) ?? cut;
        for (const edge of ['starts', 'ends'])
          expect(near[edge].slice(from, from + count)).toEqual(whole[edge].slice(from, from + count));
        expect(lists(cut)).toEqual(lists(whole));
      }),
      { numRuns: 3000 },
    );
  });

  test.each([8191, 8192, 8193, 40_000])('a word of %i letters is one word', (length) => {
    const { starts, ends } = readWords(`ab ${'x'.repeat(length)} cd`);
    expect([[...starts], [...ends]]).toEqual([
      [0, 3, length + 4],
      [2, length + 3, length + 6],
    ]);
  });
});

test('the kernels for short and for long texts number grams as the plain index does', () => {
  const stemHash = fc.oneof(fc.integer({ min: 0, max: 3 }), fc.integer());
  const stemHashes = fc.array(stemHash, { maxLength: 700, size: 'max' }).map((list) => Int32Array.from(list));
  fc.assert(
    fc.property(
      stemHashes,
      fc.constantFrom(1, 2, 3),
      fc.constantFrom(undefined, 600, 600, 20),
      (list, context, shortWords) => {
        const [fast, plain] = [
          findGrams({ stemHashes: list.slice() }, context, shortWords),
          new GramIndex(list, context),
        ];
        expect([fast.identities.join(), fast.firsts.join()]).toEqual([plain.identities.join(), plain.firsts.join()]);
      },
    ),
    { numRuns: 1000 },
  );
});

test.each([
  ['there are no helpers', undefined],
  ['a helper does it all', (work) => work],
  ['a helper fails at its third part', (work) => ({ doPart: (input, part) => work.doPart(part < 2 && input, part) })],
])('a long text has the evidence of the plain index if %s', (_, asHelper) => {
  const { key } = ESSAYS[0];
  const text = `${unmarkedText(300_000, 5)} ${'again and '.repeat(120_000)}${unmarkedText(20_000, 5)}`;
  const offered = [];
  setHelpers((offer) => {
    offered.push(offer.name);
    const work = [FINDING_FIRSTS, SCORING].find(({ name }) => name === offer.name);
    try {
      if (asHelper) takeParts(asHelper(work), structuredClone(offer));
    } catch {
      // The thread would end here.
    }
  });
  onTestFinished(() => setHelpers(undefined));
  const { positions, scores } = readEvidence(key, new Subject(text));
  const { stemHashes } = readWords(text);
  const { identities, firsts } = new GramIndex(stemHashes, key.params.context);
  const plain = [identities, firsts, scoreGrams(newCipher(key.params.secret), stemHashes, firsts, key.params.context)];
  const digestOf = (array) => hash('sha256', new Uint8Array(array.slice().buffer));
  expect([positions.identities, positions.firsts, scores].map(digestOf)).toEqual(plain.map(digestOf));
  expect(offered).toEqual(['finding firsts', 'scoring']);
});

test('the kernel gives the bits of Math.log, also where its method changes form', () => {
  if (process.arch === 'x64') expect(fastScorer()).toBeDefined();
  const random = createRandom('logarithms');
  const edges = range(32).flatMap((power) =>
    [0, 0x6147a, 0x6a09c, 0x6b852].map((mantissa) => 2 ** 32 * (1 - (1 + mantissa / 2 ** 20) / 2 ** power)),
  );
  const makers = [
    ...range(100).map(() => () => 2 ** 32 * random()),
    ...edges.map((edge) => (at) => edge + 7 * (at - MAX_BLOCKS / 2)),
  ];
  for (const [round, wordAt] of makers.entries()) {
    const count = MAX_BLOCKS - (round % 3);
    const blocks = Buffer.from(new Uint32Array(4 * count).map((_, at) => wordAt(at >> 2)).buffer);
    const [fast, plain] = [new Float64Array(count), new Float64Array(count)];
    scoreBlocks(blocks, fast, 0);
    scoreBlocksPlainly(blocks, plain, 0);
    expect(fast.findIndex((score, at) => score !== plain[at])).toBe(-1);
  }
});

test('ruling windows out in groups finds the same peak of every length', () => {
  const kinds = [
    (random) => -Math.log(1 - random()),
    (random) => Math.floor(2 * random()),
    (random) => random() - 0.5,
    () => 0,
  ];
  const property = fc.property(fc.nat(), fc.constantFrom(...kinds), fc.nat(3000), fc.nat(3000), (seed, draw, a, b) => {
    const random = createRandom(seed);
    const scores = new Float64Array(4096 + (seed % 3000)).map(() => draw(random));
    const totals = [0];
    for (const score of scores) totals.push(totals.at(-1) + score);
    const [from, to] = [a % 2 ? a : 0, scores.length - (b % 2 ? b : 0)];
    const expected = scalesFor(scores.length).flatMap(({ length, stride }) => {
      const starts = [scores.length - length, ...range(Math.ceil(scores.length / stride)).map((step) => step * stride)];
      const sumAt = (start) => totals[start + length] - totals[start];
      const fitting = starts.filter((start) => start >= from && start + length <= to);
      const best = fitting.reduce((kept, start) => (sumAt(start) > sumAt(kept) ? start : kept), fitting[0]);
      return fitting.length > 0 ? [[best, sumAt(best)]] : [];
    });
    const scan = new WindowScan({ scores, distribution: exponentialNull });
    expect(scan.peaks({ from, to }).map((peak) => [peak.from, scan.sum(peak)])).toEqual(expected);
  });
  fc.assert(property, { numRuns: 150 });
});

test('passing over the blocks that an edit left too low finds the same peaks', () => {
  const run = fc.record({ from: fc.nat(20_000), length: fc.oneof(fc.nat(3), fc.nat(600), fc.nat(12_000)) });
  const runs = fc.array(run, { minLength: 1 });
  const property = fc.property(fc.nat(), fc.boolean(), runs, fc.nat(3000), (seed, hasTies, picks, margin) => {
    const random = createRandom(seed);
    // The last of these are not the original's, as the scores of new words are not.
    const pool = new Float64Array(33_000).map(() => (hasTies ? Math.floor(2 * random()) : -Math.log(1 - random())));
    const runs = [{ from: 0, length: 7000 }, ...picks].map(({ from, length }) => ({ from, to: from + length }));
    const scores = Float64Array.from(runs.flatMap(({ from, to }) => [...pool.subarray(from, to)]));
    const [fast, plain] = [{ original: pool.subarray(0, 19_000), runs }, undefined].map((rearranged) => {
      const scan = new WindowScan({ scores, distribution: exponentialNull, rearranged });
      return [scan.all, { from: margin, to: scores.length - margin }].map((range) => scan.peaks(range));
    });
    expect(fast).toEqual(plain);
  });
  fc.assert(property, { numRuns: 100 });
});

test('a long text gives the same report under many keys and contexts as under each alone', () => {
  const { text: essay, key } = ESSAYS[0];
  const text = `${unmarkedText(300_000, 1)}\n\n${essay}\n\n${unmarkedText(300_000, 2)}`;
  const keys = [keyFor(1), key, keyFor(2, 1), keyFor(3), keyFor(4, 3)];
  const together = detect(text, keys);
  expect(together.keys).toEqual(keys.map((each) => detect(text, [each]).keys[0]));
  expect(together.passages.map(({ start, end }) => text.slice(start, end))).toEqual([essay.trim()]);
});

test('every key gets the scores of the reference from one subject', () => {
  const text = unmarkedText(9000, 3);
  const subject = new Subject(text);
  for (const key of [keyFor(1), keyFor(2), keyFor(3)])
    expect([...readEvidence(key, subject).scores]).toEqual(scoresOf(text, key.params.secret, 2));
});

test('the chart counts a repeat only inside a passage', () => {
  const { text: essay, key } = ESSAYS[0];
  const text = `${essay}\n\n${essay}`;
  const evidence = readEvidence(key, new Subject(text));
  const lateHeights = (passages) => evidenceProfile(evidence, text.length, passages).slice(-20);
  expect(Math.max(...lateHeights([]))).toBeCloseTo(0, 9);
  expect(Math.max(...lateHeights([{ start: 0, end: text.length }]))).toBeGreaterThan(3);
});

test.each([
  [9000, 1],
  [70_000, 8],
])('the parts of a chart of %d words hold the highest of their windows, %d apart', (words, stride) => {
  const text = `${unmarkedText(words, 4)}${' '.repeat(900)}${ESSAYS[0].text.repeat(2)}`;
  const evidence = readEvidence(ESSAYS[0].key, new Subject(text));
  const passage = { start: text.length - 700, end: text.length - 100 };
  const profile = evidenceProfile(evidence, text.length, [passage]);
  const { identities, starts, firsts } = evidence.positions;
  const counts = (at) => firsts[identities[at]] === at || (starts[at] >= passage.start && starts[at] < passage.end);
  const gains = Array.from(identities, (identity, at) => (counts(at) ? evidence.scores[identity] - 1 : 0));
  const peaks = Array(160).fill(-Infinity);
  starts.forEach((start, at) => {
    if ((at + 1) % stride !== 0) return;
    const bin = Math.floor((160 * start) / text.length);
    peaks[bin] = Math.max(
      peaks[bin],
      gains.slice(Math.max(0, at - 15), at + 17).reduce((a, b) => a + b),
    );
  });
  peaks.forEach((peak, bin) => peak === -Infinity && (peaks[bin] = peaks[bin - 1]));
  expect(profile).toEqual(peaks.map((peak) => expect.closeTo(Math.max(0, peak) / Math.sqrt(32), 9)));
});

test('mapping many spans gives what mapping each gives', () => {
  const source = fc.string({ unit: fc.constantFrom('a', 'bc', '<', '&', '*'), size: 'medium' });
  fc.assert(
    fc.property(source, fc.array(fc.tuple(fc.nat(), fc.nat(4))), fc.boolean(), (text, picks, isSorted) => {
      const map = replaceMapped(text, /<|&|\*\*/g, ([found]) => ({ '<': '', '&': 'and', '**': '*' })[found]);
      const spans = picks.map(([at, length]) => {
        const start = at % (map.text.length + 1);
        return { start, end: Math.min(map.text.length, start + length) };
      });
      if (isSorted) spans.sort((a, b) => a.start - b.start);
      const { starts, ends } = map.allToSource(
        ...['start', 'end'].map((edge) => Int32Array.from(spans, (s) => s[edge])),
      );
      expect(spans.map((_, at) => ({ start: starts[at], end: ends[at] }))).toEqual(spans.map((s) => map.toSource(s)));
    }),
    { numRuns: 1000 },
  );
});

test('a changed text keeps all that it shares at each end', () => {
  fc.assert(
    fc.property(fc.nat(3000), fc.nat(3000), (before, after) => {
      const around = (middle) => 'ab'.repeat(1500).slice(0, before) + middle + 'cd'.repeat(1500).slice(0, after);
      expect(new Subject(around('X')).changedTo(around('YY')).revision).toMatchObject({
        samePrefix: before,
        sameSuffix: after,
      });
    }),
  );
});

test('counts are written as the locale writes them', () => {
  fc.assert(
    fc.property(fc.oneof(fc.maxSafeNat(), fc.nat(2000), fc.double({ min: 0, noNaN: true })), (count) => {
      expect(withCommas(count)).toBe(count.toLocaleString('en'));
    }),
  );
});

describe('a cache file', () => {
  const written = () => {
    const path = cachePath(folderWith({}), 'recipe');
    writeCached(path, Buffer.from('contents'));
    expect(readCached(path).toString()).toBe('contents');
    return path;
  };

  test('is not used when it is damaged', () => {
    const path = written();
    writeFileSync(path, readFileSync(path).toString('latin1').replace('contents', 'contends'), 'latin1');
    expect(readCached(path)).toBeUndefined();
  });

  test.runIf(process.getuid)('is not used when others may write to it', () => {
    const path = written();
    chmodSync(path, 0o666);
    expect(readCached(path)).toBeUndefined();
  });

  test('takes the place of old ones, and of no other file', () => {
    const folder = folderWith({ 'notes.txt': 'mine' });
    for (const recipe of range(30)) writeCached(cachePath(folder, String(recipe)), Buffer.of(recipe));
    expect(readdirSync(folder)).toHaveLength(13);
    expect(readFileSync(join(folder, 'notes.txt'), 'utf8')).toBe('mine');
  });
});
