// The format of PyPI's textwatermark, in both directions. docs/text-messages.md lists where Filigree differs.
export { hasRoom, insertWatermark } from './insert';
export { MODES } from './modes';
export { createParams, formatParams, parseParams, templateKeys, type Params } from './params';
export { retrieveFromDigits, retrieveWatermark } from './retrieve';
export { METHODS, TEMPLATE_NAMES } from './templates';
