// Filigree's own format for a message in text. Everything here is a pure function on strings.
export { findCarriers, removalEdits } from './carriers';
export { applyEdits, type TextEdit, type TextRange } from './edits';
export { capacityOf, embedMessage, type Capacity, type Embedding, type Target } from './embed';
export { readMessages, type FoundMessage } from './read';
