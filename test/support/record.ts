import { join } from 'node:path';
import { MappedText } from '../../src/core/text/mapped-text';
import { findMatches } from '../../src/record/find-matches';
import { recordKeyOf } from '../../src/record/record-key';
import { recordTexts } from '../../src/record/record-texts';
import { folderWith } from './files';
import { keyFor } from './texts';

export const RECORD_KEY = keyFor('record');

export const PERSONS_CODE = `import os

def load_settings(path):
    # Written by a person, long before any agent came along to this file.
    with open(path) as handle:
        return dict(line.split("=") for line in handle)
`;
export const AGENTS_CODE = `def retry(action, attempts=3, pause=0.5):
    for number in range(attempts):
        try:
            return action()
        except OSError as error:
            last_error = error
            time.sleep(pause * number)
    raise last_error`;

/** `found` gives each match as its label and its text. */
export function recordIn(store = join(folderWith(), 'record'), own = RECORD_KEY) {
  const key = recordKeyOf(own);
  const search = (text, more, embed) =>
    findMatches({ text, readable: MappedText.over(text) }, { store, keys: [key], ...more }, embed);
  return {
    store,
    key,
    search,
    add: async (text, label = 'tool', options) =>
      (await recordTexts({ store, key }, [{ label, texts: [text] }], options))[0],
    found: async (text) => (await search(text)).matches.map(({ label, start, end }) => [label, text.slice(start, end)]),
  };
}
