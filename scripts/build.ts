import { bundle, NATIVE_TARGETS, OWN_TARGET } from './lib/bundle';
import { runScript } from './lib/shell';

// A tarball may be installed on any platform. Every other build runs where it was made.
const forTarball = ['pack', 'publish'].includes(process.env.npm_command ?? '');

runScript(() => bundle(forTarball ? NATIVE_TARGETS : [OWN_TARGET]));
