import { mkdtempSync, rmSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { readEvidence } from '../../src/core/keys/variants';
import type { Random } from '../../src/core/random/uniform';
import { Subject } from '../../src/core/schemes/scheme';
import { parseTokenIds } from '../../src/core/tokenizer/tokens';
import { importKey } from '../../src/key-import/import-key';
import { printTable, times } from '../bench/figures';
import { CACHE } from '../lib/shell';
import { askPeers } from './python';
import { differences } from './vectors';

/** Imports a detector that transformers saved, and compares posteriors. */
export async function checkBayesian(random: Random): Promise<string[]> {
  const folder = mkdtempSync(join(CACHE, 'detector-'));
  const below = (limit: number): number => Math.floor(random() * limit);
  try {
    const params = JSON.stringify({ ngram_len: 4, keys: times(12, () => below(1000)) });
    const ids = times(60, () => below(50_000));
    const [theirs] = askPeers<number>([{ call: 'save_bayesian', folder, params, ids, seed: below(1e9) }]);
    const source = join(folder, 'config.json');
    const chooseScheme = (): never => {
      throw new Error('A saved detector should fit one scheme.');
    };
    const key = await importKey({
      bytes: await readFile(source),
      source,
      folder,
      given: { device: 'cpu' },
      readFile,
      chooseScheme,
    });
    const text = JSON.stringify(ids);
    const ours = readEvidence(key, new Subject(text, undefined, parseTokenIds(text, 'The ids'))).native();
    printTable(
      'Bayesian detector saved by transformers',
      ['Its posterior', 'Ours'],
      [[theirs, Number(ours.posterior_probabilities)]],
    );
    return differences(ours, { posterior_probabilities: theirs });
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
