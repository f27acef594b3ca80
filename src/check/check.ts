import type { Findings } from '../core/export/located-report';
import { digestOf } from '../core/keys/key';
import { findingsInDocument } from './excerpt';
import { FINDERS, type Search } from './finders';
import type { OpenDocument } from './open-document';

/** The one way to check a document, for every front end. */
export async function check(document: OpenDocument, search: Search): Promise<Findings> {
  const { views, excerpt } = document;
  // A key that is given twice would take two shares of alpha, and list each finding twice.
  const digests = new Set<string>();
  const keys = search.keys.filter((key) => !digests.has(digestOf(key)) && digests.add(digestOf(key)));
  const distinct = keys.length === search.keys.length ? search : { ...search, keys };
  const found = {} as Findings;
  for (const find of FINDERS) Object.assign(found, await find(document, distinct));
  return excerpt ? findingsInDocument(found, views, excerpt) : found;
}
