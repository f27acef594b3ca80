#!/usr/bin/env node
// Starts main.ts's bundle.
import { BundleLoader } from '../files/bundle-loader';
import { cacheFolder } from '../files/cache';

/** A run this long may have used more of the code, and hardly notices the time that it takes to look. */
const LONG_RUN_SECONDS = 0.4;

function compiledCache(): string | undefined {
  try {
    return cacheFolder('compiled');
  } catch {
    // The user has no home folder.
    return undefined;
  }
}

const loader = new BundleLoader(compiledCache());
process.once('exit', () => loader.keepCompiled(process.uptime() > LONG_RUN_SECONDS));
loader.load('./cli-main.js');
