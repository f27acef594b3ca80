// The script that the agents run. It is a bundle of its own, so that it starts quickly and works wherever it is copied.
import { runHook } from './run-hook';

void runHook(process.stdin).then(() => process.stdout.on('error', () => undefined).write('{}\n'));
