import { FiligreeError } from '../../core/errors';
import { requireTextSize } from '../../core/limits';
import { offsetOf } from './clusters';
import { TECHNIQUES } from './methods';
import { fromDigits, toMessage, toNumber } from './modes';
import { type Params, rowsOf } from './params';

/** Undefined if the text holds no mark of this form. The format has no checksum, so an edit can change the message. */
export function retrieveWatermark(text: string, params: Params): string | undefined {
  requireTextSize(text.length, 'The text');
  const from = offsetOf(text, params.start_at);
  if (from === undefined) return undefined;
  const digits: number[] = [];
  for (const digit of TECHNIQUES[params.method].digits(text.slice(from), rowsOf(params), params.wm_flag_bit)) {
    if (digits.push(digit) === params.wm_len) break;
  }
  return messageOf(digits, params);
}

/** For digits that someone read off a screenshot or a printed page. */
export function retrieveFromDigits(digits: string, params: Params): string | undefined {
  if (!/^[0-9a-z]+$/i.test(digits)) {
    throw new FiligreeError('bad-input', 'A mark’s digits are 0 to 9 and A to Z. Leave out everything else.');
  }
  const values = Array.from(digits.slice(0, params.wm_len), (digit) => parseInt(digit, 36));
  return messageOf(values, params);
}

function messageOf(
  digits: readonly number[],
  { wm_len, wm_base, wm_flag_bit, wm_max, wm_mode }: Params,
): string | undefined {
  if (digits.length < wm_len || digits.some((digit) => digit >= wm_base)) return undefined;
  if (wm_flag_bit && digits[0] !== 1) return undefined;
  const value = fromDigits(digits.slice(Number(wm_flag_bit)), wm_base);
  if (wm_max !== undefined && value > toNumber(wm_max, wm_mode, 'wm_max')) return undefined;
  return toMessage(value, wm_mode);
}
