import { statSync } from 'node:fs';
import { basename } from 'node:path';
import { bundle, OWN_TARGET } from './lib/bundle';
import { runScript } from './lib/shell';
import { packageVsix, VSIX_TARGETS } from './lib/vsix';

runScript(async () => {
  const asked = process.argv.slice(2);
  const unknown = asked.find((target) => !VSIX_TARGETS.includes(target));
  if (unknown) throw new Error(`There is no target "${unknown}". Choose from: ${VSIX_TARGETS.join(', ')}.`);
  await bundle([OWN_TARGET]);
  for (const target of asked.length > 0 ? asked : VSIX_TARGETS) {
    const path = packageVsix(target, true);
    console.log(`${basename(path)}  ${(statSync(path).size / 1e6).toFixed(1)} MB`);
  }
});
