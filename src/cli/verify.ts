import { hash } from 'node:crypto';
import type { Command } from 'commander';
import type { Verdict } from '../core/detection/report';
import { listOf, PUBLIC_KEY_CAVEAT, VERDICT_WORDS } from '../core/detection/wording';
import { type Verification, verifyResults } from '../core/export/signed-report';
import { parsePublicKeys } from '../core/export/signed-result';
import { TRACE_WORDS, type TraceVerdict } from '../core/export/trace-result';
import { inertLine } from '../core/text/escapes';
import { requireContainerSize } from '../core/limits';
import { nameOf, readLimited, readText } from './inputs';
import { readKeyText } from './key-input';
import { jsonLine, print, STATUS } from './terminal';

interface VerifyOptions {
  readonly publicKey: string;
  readonly json?: boolean;
}

export function addVerifyCommand(program: Command): void {
  program
    .command('verify')
    .description("check a signed result with the signer's public key")
    .argument('<result>', 'a JWS, JSON with a "signed" field, or a signed report; - reads standard input')
    .argument('[content]', 'the file that the result should be about')
    .requiredOption('--public-key <file>', 'as PEM, a JWK or a set of JWKs')
    .option('--json', 'print a line of JSON for each result')
    .action(runVerify);
}

async function runVerify(path: string, content: string | undefined, options: VerifyOptions): Promise<void> {
  const keys = parsePublicKeys(await readKeyText(options.publicKey), options.publicKey);
  let results = await verifyResults(await readText(path), nameOf(path), keys);
  if (content !== undefined) {
    const sha256 = hash('sha256', await readLimited(content, requireContainerSize));
    results = results.filter((result) => 'fault' in result || result.claims.sha256 === sha256);
    if (results.length === 0)
      results = [{ fault: `The signature holds, but the result is not about ${nameOf(content)}.` }];
  }
  for (const result of results)
    print(options.json ? jsonLine({ valid: 'claims' in result, ...result }) : `${inertLine(describe(result))}\n`);
  if (results.some((result) => 'fault' in result)) process.exitCode = STATUS.notValid;
}

function describe(result: Verification): string {
  if ('fault' in result) return `Not valid. ${result.fault}`;
  const { verdict, tag, technique, alpha, sha256, iat, version, partial, publicKey, readers = [] } = result.claims;
  return [
    `Valid. ${VERDICT_WORDS[verdict as Verdict] ?? TRACE_WORDS[verdict as TraceVerdict] ?? verdict}${readers.length > 0 ? ` to ${listOf(readers)}` : ''}${tag === undefined ? '' : `, with the tag "${tag}"`}.`,
    partial && 'A part of the content could not be read.',
    publicKey && PUBLIC_KEY_CAVEAT,
    `Checked at ${new Date(1000 * iat).toISOString().replace('.000', '')} by Filigree ${version} (${technique}, alpha ${alpha}).`,
    `The content's SHA-256 is ${sha256}.`,
  ]
    .filter(Boolean)
    .join(' ');
}
