import { type Command, Option } from 'commander';
import { DEFAULT_TARGET } from '../marking/limits';
import { collect, toNumber, toWholeUpTo } from './inputs';
import { addRecordOptions } from './record-options';
import type { ServeOptions } from './start-server';
import { addWriterOptions } from './writer';

const OF_A_MODEL = ['server', 'model'];

export function addServeCommand(program: Command): void {
  const ofGateway = (flags: string, description: string): Option =>
    new Option(flags, description).conflicts([...OF_A_MODEL, 'detectOnly', 'public']);
  const command = program
    .command('serve')
    .description("serve marked text, mark a hosted model's replies, or offer a detector")
    .requiredOption('--key <file>', 'may be repeated: the first marks, and /v1/detect looks for all', collect)
    .option('--tag <name>', 'a tag that may mark, and that /v1/detect looks for; may be repeated', collect)
    .option('--tags <file>', 'such tags, one a line')
    .option('--port <n>', '0 takes a free one', toWholeUpTo(65535), 8080)
    .option('--host <address>', 'any but a loopback address needs a token', '127.0.0.1')
    .option('--token-file <file>', 'holds the bearer token that clients must send; or set FILIGREE_TOKEN')
    .option('--clients <file>', 'a JSON list of { token, tag, alwaysMark }')
    .option('--always-mark', 'let no client switch the mark off')
    .option('--sign-with <file>', 'sign the results of /v1/detect with this key')
    .option('--allow-host <name>', 'another name that clients reach the server by; may be repeated', collect)
    .option('--allow-origin <origin>', 'a web page that may call the server; may be repeated', collect)
    .option('--max-concurrent <n>', 'texts that are written at once, and checks', toWholeUpTo(256, 1), 4)
    .option('--max-queue <n>', 'requests that may wait', toWholeUpTo(1000), 32)
    .option(
      '--max-body <bytes>',
      'the largest request (default: 1 MiB, and 32 MiB for a gateway)',
      toWholeUpTo(2 ** 26, 1),
    )
    .option('--log', 'a line of JSON on stderr for each request; a gateway and a detector do so unasked')
    .option('--no-log', 'no such lines')
    .optionsGroup("As a gateway, with the clients' API keys or the one in FILIGREE_API_KEY:")
    .addOption(ofGateway('--upstream <url>', "OpenAI's or Anthropic's API, such as https://api.openai.com/v1"))
    .addOption(
      ofGateway('--wordings-model <name>', "lists wordings within --timeout; the default is each request's model"),
    )
    .addOption(ofGateway('--target <p>', 'the p-value to reach').argParser(toNumber).default(DEFAULT_TARGET))
    .addOption(ofGateway('--strict', 'answer with an error where wordings fail, and not with unmarked text'))
    .optionsGroup('As a detector alone:')
    .addOption(new Option('--detect-only', 'load no model').conflicts(OF_A_MODEL))
    .addOption(
      new Option('--public', 'a page and a verdict for anyone, with no score')
        .implies({ detectOnly: true })
        .conflicts([...OF_A_MODEL, 'tokenFile', 'clients', 'store']),
    )
    .option('--rate-limit <n>', 'public checks a minute from one address', toWholeUpTo(1e6, 1), 10)
    .option('--proxies <n>', 'how many proxies in front add to X-Forwarded-For', toWholeUpTo(10), 0);
  addRecordOptions(
    command,
    'record replies there, and let /v1/detect search it; by default replies go to the record that is turned on here',
  );
  // Loaded here, so that the help needs no HTTP library.
  addWriterOptions(command).action(async (options: ServeOptions) => (await import('./start-server')).runServe(options));
}
