import { makeCopies as writeCopies } from '../copies/make';
import { strengthOf } from '../copies/plan';
import { describeStrength, preparePlan } from '../copies/prepare';
import { requireNames } from '../copies/readers';
import { traceLeak } from '../copies/trace';
import { DEFAULT_ALPHA } from '../core/detection/report';
import { type Trace, traceJson } from '../core/export/trace-result';
import { ChatServer } from '../engines/remote/chat';
import type { Chat } from '../marking/mark-text';
import { requireArgument, requireKey, serverFrom } from './arguments';
import type { Copies, CopiesOptions, TraceOptions } from './types';

const isInput = (value: unknown): boolean => typeof value === 'string' || ArrayBuffer.isView(value);

/** Takes a text, or a file's bytes. Without a `server`, it holds its wordings as `{original|other|other}`. */
export async function makeCopies(input: string | Uint8Array, options: CopiesOptions): Promise<Copies> {
  requireArgument(isInput(input), 'makeCopies takes a string, or the bytes of a file.');
  const key = requireKey(options?.key);
  const { readers: names, out: folder, name = 'draft.txt', server, signal } = options;
  requireArgument(
    Array.isArray(names) && [...(names as unknown[]), folder, name].every((each) => typeof each === 'string'),
    'makeCopies needs { key, readers: [names], out: folder }.',
  );
  const readers = requireNames(names, 'The list');
  const asked = server === undefined ? undefined : new ChatServer(serverFrom({ ...options, server }));
  const chat: Chat | undefined = asked && ((content, stop) => asked.reply([{ role: 'user', content }], stop));
  const { plan, notices } = await preparePlan({ input, name, chat, withMessage: options.message, key, folder, signal });
  const made = await writeCopies({ plan, key, readers, folder }, signal);
  const strength = strengthOf(plan, made.total, DEFAULT_ALPHA);
  const summary = [...notices, describeStrength(plan, strength)].join(' ');
  return { ...made, choices: plan.choices.length, traceable: strength.isTraceable, summary };
}

/** Gives what `filigree trace --json` prints. */
export async function trace(leak: string | Uint8Array, options: TraceOptions): Promise<Trace> {
  requireArgument(isInput(leak), 'trace takes a string, or the bytes of a file.');
  const keys = [requireKey(options?.key)];
  const { copies, name, alpha } = options;
  requireArgument(typeof copies === 'string', 'trace needs { key, copies }, with the path of copies.json.');
  return JSON.parse(JSON.stringify(traceJson(await traceLeak({ copies, keys, leak, name, alpha })))) as Trace;
}
