import { bundle, NATIVE_TARGETS, OWN_TARGET, watch } from './lib/bundle';
import { runScript, say } from './lib/shell';

// A tarball may be installed on any platform. Every other build runs where it was made.
const forTarball = ['pack', 'publish'].includes(process.env.npm_command ?? '');

runScript(() =>
  process.argv.includes('--watch')
    ? watch((state) => say(`Build ${state}.`))
    : bundle(forTarball ? NATIVE_TARGETS : [OWN_TARGET]),
);
