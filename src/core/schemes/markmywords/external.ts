import { LRUCache } from 'lru-cache';
import type { Setup, Subject, Variant } from '../scheme';
import { tokensIn } from '../seeded/token-variant';
import type { Generator } from './generator';
import { evidenceOf, type Ledger, ledgerOf } from './ledger';
import { type Row, tableRows } from './rows';
import type { Spec } from './spec';
import { ownTests } from './verifiers';

/** What all shifts share in one text. */
interface Prepared {
  readonly ids: Int32Array;
  readonly rows: Int32Array;
  readonly ledger: Ledger;
  /** For each position, its token's draw under each row. */
  readonly columns: readonly Float64Array[];
}

const REMEMBERED_DRAWS = 2 ** 21;

let created = 0;

/**
 * The key is a table whose rows are used in turn, round and round, from a shift that the writer does not record.
 * Each shift is a variant, so each is paid for. Whatever the shift, positions `keyLength` apart share a row.
 */
export function externalVariants(spec: Spec, keyLength: number, generator: Generator, setup: Setup): Variant[] {
  const rowNumbered = tableRows(BigInt(spec.secret_key), generator.width);
  const columnsOf = columnReader(generator, rowNumbered, keyLength);
  const cacheName = `shifts ${created++}`;

  function prepare(subject: Subject): Prepared {
    const tokens = tokensIn(subject, setup);
    const { ids } = tokens;
    const rows = ids.map((_, at) => at % keyLength);
    return { ids, rows, ledger: ledgerOf(generator, tokens, rows, 0), columns: columnsOf(ids) };
  }

  const createSampler: Variant['createSampler'] = (start) => {
    const shift = Math.floor(start.random() * keyLength);
    return generator.createSampler(start, (_ids, _at, step) => rowNumbered((shift + step) % keyLength));
  };

  return Array.from({ length: keyLength }, (_, shift) => ({
    label: keyLength > 1 ? `shift ${shift}` : '',
    createSampler,
    read(subject) {
      const { ids, rows, ledger, columns } = subject.shared(cacheName, () => prepare(subject));
      return {
        ...evidenceOf(generator, ledger, drawsFrom(columns, shift)),
        ...ownTests(generator, spec.verifiers, {
          ids,
          rows,
          rowNumbered,
          keyLength,
          draws: () => drawsFrom(columns, 0),
        }),
      };
    },
  }));
}

function drawsFrom(columns: readonly Float64Array[], shift: number): Float64Array {
  const draws = new Float64Array(columns.length);
  for (let at = 0; at < draws.length; at++) draws[at] = columns[at][(shift + at) % columns[at].length];
  return draws;
}

/** A new token takes a pass through the whole table, so recent ones are remembered. */
function columnReader(
  generator: Generator,
  rowNumbered: (number: number) => Row,
  keyLength: number,
): (ids: Int32Array) => Float64Array[] {
  // An array's own entry takes about as much memory as 32 draws.
  const recent = new LRUCache<number, Float64Array>({
    maxSize: REMEMBERED_DRAWS,
    sizeCalculation: () => keyLength + 32,
  });
  return (ids) => {
    const columns = new Map([...new Set(ids)].map((token) => [token, recent.get(token)]));
    const missing = [...columns.keys()].filter((token) => !columns.get(token));
    const fresh = missing.map(() => new Float64Array(keyLength));
    for (let row = 0; row < keyLength && missing.length > 0; row++) {
      generator.draw(rowNumbered(row), missing).forEach((draw, at) => (fresh[at][row] = draw));
    }
    missing.forEach((token, at) => {
      columns.set(token, fresh[at]);
      recent.set(token, fresh[at]);
    });
    return Array.from(ids, (token) => columns.get(token) as Float64Array);
  };
}
