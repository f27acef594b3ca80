// Why onnxruntime's native library does not load, and what helps. The versions are those that its binaries declare.
import { FiligreeError, toFailure } from '../../core/errors';

export interface System {
  readonly platform: string;
  readonly arch: string;
  /** The kernel's, as `os.release()` gives it. */
  readonly release: string;
}

const HAS_BINARY = ['linux-x64', 'linux-arm64', 'win32-x64', 'win32-arm64', 'darwin-arm64'];
/** That of macOS 14. */
const OLDEST_DARWIN = 23;
const MAX_CAUSE_LENGTH = 200;

export function loadFailure(error: unknown, system: System): FiligreeError {
  const { message } = toFailure(error);
  // Folders are most of a loader's message, and say nothing.
  const cause = message
    .replace(/ Require stack:.*/, '')
    .replace(/[^\s'"(]*[\\/]/g, '')
    .slice(0, MAX_CAUSE_LENGTH);
  return new FiligreeError(
    'runtime-missing',
    `Writing needs the native onnxruntime library, which cannot load (${cause}). ${cureFor(message, system)} Detection still works.`,
  );
}

function cureFor(message: string, { platform, arch, release }: System): string {
  if (platform === 'darwin' && arch === 'x64')
    return 'There is none for Intel Macs. On Apple silicon, install the arm64 build of VS Code or Node.';
  if (!HAS_BINARY.includes(`${platform}-${arch}`)) return `There is none for ${platform}-${arch}.`;
  if (platform === 'darwin' && parseInt(release) < OLDEST_DARWIN) return 'It needs macOS 14 or later. Update macOS.';
  const reinstall = `Reinstall Filigree for ${platform}-${arch}.`;
  if (message.startsWith('Cannot find module')) return reinstall;
  // Windows words its errors in the user's language. A runtime that is missing and one that is old have one cure.
  if (platform === 'win32')
    return 'Install the latest Microsoft Visual C++ Redistributable, even if you have an older one.';
  if (/GLIBC|ld-linux|Error relocating/.test(message))
    return 'It needs a Linux with glibc 2.28 or later, which Alpine lacks.';
  return reinstall;
}
