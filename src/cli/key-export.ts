// Keys that leave Filigree: for a customer, for another system, and for those who verify results.
import { type Command, Option } from 'commander';
import { version } from '../../package.json';
import { createSigningKey, Signer } from '../core/export/signed-result';
import { ENGINES, formatForEngine } from '../core/keys/foreign-config';
import { formatKeyFile } from '../core/keys/key-file';
import { normalTag, tagKey } from '../core/keys/tags';
import { createSecretFile } from '../files/replace-file';
import { toOnePath } from './inputs';
import { readKey } from './key-input';
import { OUT_OPTION, outputSecret } from './key-output';
import { print, tell } from './terminal';

interface ExportOptions {
  readonly tag?: string;
  readonly format: string;
  readonly out?: string;
}

export function addExportCommands(key: Command): void {
  key
    .command('export')
    .description("write a tag's key for its customer, or a key as another system's configuration")
    .argument('<file>', 'the key file', toOnePath)
    .option('--tag <name>', "this tag's own key, which tells nothing of the others")
    .addOption(
      new Option('--format <name>', 'whose file to write').choices(['filigree', ...ENGINES]).default('filigree'),
    )
    .option(...OUT_OPTION)
    .action(async (path: string, { tag, format, out }: ExportOptions) => {
      const stored = await readKey(path);
      const chosen = tag === undefined ? stored : tagKey(stored, normalTag(tag));
      await outputSecret(format === 'filigree' ? formatKeyFile(chosen) : formatForEngine(chosen, format), out);
    });

  key
    .command('signing')
    .description('make a key that signs results, and print its public half')
    .requiredOption('--out <file>', 'a new file that only you can read')
    .action(async ({ out }: { readonly out: string }) => {
      const pem = createSigningKey();
      await createSecretFile(out, pem);
      print(new Signer(pem, out, version).publicPem);
      if (process.stderr.isTTY) tell(`Keep ${out} secret. Give the public key above to whoever will verify.`);
    });
}
