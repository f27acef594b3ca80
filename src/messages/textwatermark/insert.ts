import { FiligreeError } from '../../core/errors';
import { requireTextSize, MAX_TEXT_SIZE } from '../../core/limits';
import { offsetOf } from './clusters';
import { type Slot, TECHNIQUES } from './methods';
import { toDigits, toMessage, toNumber } from './modes';
import { badSetting, type Params, rowsOf } from './params';
import { retrieveWatermark } from './retrieve';

/** Gives what textwatermark would, except that nothing is deleted from the text. The result is read back. */
export function insertWatermark(text: string, message: string, params: Params): string {
  const digits = digitsOf(message, params);
  const first = firstCopy(text, params);
  if (first instanceof FiligreeError) throw first;
  const loops = params.wm_loop && params.method !== 'INSERT_INTO_POSITION';

  let [marked, copied, count] = ['', 0, 0];
  for (const slot of slotsOf(text, params)) {
    if (slot.start < first.start) continue;
    if (count === digits.length && !loops) break;
    const digit = digits[count++ % digits.length];
    if (slot.isBlocked) continue;
    marked += text.slice(copied, slot.start) + slot.write(digit);
    copied = slot.end;
    if (marked.length > MAX_TEXT_SIZE) {
      throw new FiligreeError('too-large', 'The marked text would be over the limit of 64 MB. Turn wm_loop off.');
    }
  }
  marked += text.slice(copied);

  if (retrieveWatermark(marked, params) === message) return marked;
  throw new FiligreeError(
    'bad-input',
    'The text already holds this template’s symbols, which would be read as digits. Set start_at past them, or choose another template.',
  );
}

/** Whether the text has a place for one copy, like textwatermark's `check_if_enough_space`. */
export function hasRoom(text: string, params: Params): boolean {
  return !(firstCopy(text, params) instanceof FiligreeError);
}

function digitsOf(message: string, params: Params): number[] {
  const { wm_base, wm_mode, wm_max, wm_flag_bit, method } = params;
  const [row] = rowsOf(params).values();
  // textwatermark reads these two methods' digits as decimal.
  const most = Math.min(row.length, method === 'FIND_AND_REPLACE' || method === 'DECORATE_EACH_CHAR' ? 10 : 36);
  if (wm_base > most) throw badSetting('wm_base', `must be at most ${most} for this template`);

  const value = toNumber(message, wm_mode, 'The message');
  if (toMessage(value, wm_mode) !== message) {
    throw new FiligreeError(
      'bad-input',
      `Mode ${wm_mode} would lose the message’s leading zeros. Remove them, or change the mode.`,
    );
  }
  const digits = toDigits(value, wm_base);
  const room = params.wm_len - Number(wm_flag_bit);
  if (digits.length > room || (wm_max !== undefined && value > toNumber(wm_max, wm_mode, 'wm_max'))) {
    throw new FiligreeError('bad-input', 'The message is larger than wm_max. Shorten it, or raise wm_max.');
  }
  return [...(wm_flag_bit ? [1] : []), ...Array<number>(room - digits.length).fill(0), ...digits];
}

function slotsOf(text: string, params: Params): Iterable<Slot> {
  requireTextSize(text.length, 'The text');
  const from = offsetOf(text, params.start_at);
  return from === undefined ? [] : TECHNIQUES[params.method].slots(text, from, rowsOf(params));
}

/** The first slot of the copy that readers use, or why there can be none. */
function firstCopy(text: string, params: Params): Slot | FiligreeError {
  // This reader finds the flag wherever it is. The others count from start_at.
  const mayMove = params.method === 'APPEND_AS_BINARY' && params.wm_flag_bit;
  let first: Slot | undefined;
  let [free, longest, wasBlocked] = [0, 0, false];
  for (const slot of slotsOf(text, params)) {
    wasBlocked ||= slot.isBlocked;
    first = slot.isBlocked ? undefined : (first ?? slot);
    free = slot.isBlocked ? 0 : free + 1;
    longest = Math.max(longest, free);
    if (!first || free < params.wm_len) continue;
    if (!wasBlocked || mayMove) return first;
    const before = Array.from(text.slice(0, first.start)).length - Number(first.start === first.end);
    return new FiligreeError(
      'bad-input',
      `The mark would break a tag or split a character. Set start_at to ${before}.`,
    );
  }
  return new FiligreeError(
    'bad-input',
    `The mark needs ${params.wm_len} places in a row after start_at, and the text has ${longest}. Use a longer text, a lower wm_max or another template.`,
  );
}
