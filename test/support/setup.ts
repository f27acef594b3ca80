import { randomUUID } from 'node:crypto';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';

// A contributor may have recording on, and no test is to write to that record.
process.env.FILIGREE_HOME = join(tmpdir(), `filigree-home-${randomUUID()}`);

fc.configureGlobal({ seed: 20261220, numRuns: 300 });
