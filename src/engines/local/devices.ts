import { FiligreeError, hasCode, toFailure } from '../../core/errors';

export const DEVICE_NAMES = { cpu: 'CPU', webgpu: 'WebGPU', cuda: 'CUDA', dml: 'DirectML', coreml: 'Core ML' };

export type Device = keyof typeof DEVICE_NAMES;
export type DeviceChoice = Device | 'auto';

export interface DeviceOutcome {
  readonly device: Device;
  /** Why this device is in use, in words for the user. */
  readonly reason: string;
}

const GPU_PROVIDERS: Readonly<Partial<Record<string, readonly Device[]>>> = {
  'linux-x64': ['cuda', 'webgpu'],
  'win32-x64': ['webgpu', 'dml'],
  'win32-arm64': ['webgpu', 'dml'],
  'darwin-arm64': ['webgpu', 'coreml'],
};

/** What a model did on a device with a short text. */
export interface TestRun {
  readonly scores: Float32Array;
  /** The time for one token. */
  readonly stepMs: number;
}

/** Devices whose trial took a process down, each with the cause in words for the user. */
export type RuledOut = Readonly<Partial<Record<Device, string>>>;

interface Opened {
  measure(): Promise<TestRun>;
  dispose(): Promise<void>;
}

export interface DeviceSearch<T> {
  readonly choice: DeviceChoice;
  /** Loads the model and confirms it with a forward pass. */
  readonly open: (device: Device) => Promise<T>;
  readonly ruledOut?: RuledOut;
  /**
   * Awaited before each attempt, so that a driver crash can be put down to its device. A forward pass cannot be
   * interrupted, so it is for the listener to end the process after `limitMs`.
   */
  readonly onTrying?: (device: Device, limitMs?: number) => Promise<unknown>;
  readonly platform?: string;
}

/** A GPU gets this long to load the model and run it, or several times what the CPU took, if that is longer. */
const TRIAL_MS = 8000;
const TRIAL_TIMES_CPU = 4;
/** How far scores may differ between two ways of computing them, as a share of their range. */
const TOLERANCE = 0.04;

/** Tries one provider at a time, because onnxruntime throws on a list whose first entry fails. */
export async function openOnBestDevice<T extends Opened>(
  search: DeviceSearch<T>,
): Promise<DeviceOutcome & { opened: T }> {
  const { choice, ruledOut = {}, platform = `${process.platform}-${process.arch}` } = search;
  const open = async (device: Device, limitMs?: number): Promise<T> => {
    await search.onTrying?.(device, limitMs);
    return search.open(device);
  };
  if (choice !== 'auto') {
    const opened = await open(choice).catch((error: unknown) => {
      // A damaged file is damaged on every device.
      if (choice === 'cpu' || hasCode(error, 'model-corrupt')) throw error;
      const cause = `${DEVICE_NAMES[choice]}: ${summarise(error)}`;
      throw new FiligreeError('device-failed', `The model cannot run on ${cause}. Set the device to "auto" or "cpu".`);
    });
    return { device: choice, opened, reason: 'You chose this device.' };
  }

  const started = performance.now();
  const opening = open('cpu');
  // Some half-precision graphs run only on a GPU.
  const onCpu = await opening.catch(() => undefined);
  const limitMs = Math.max(TRIAL_MS, TRIAL_TIMES_CPU * (performance.now() - started));
  let reference: TestRun | undefined;
  const faultOf = async (onGpu: T): Promise<string | undefined> => {
    if (!onCpu) return undefined;
    const [run, { scores, stepMs }] = [await onGpu.measure(), (reference ??= await onCpu.measure())];
    if (!scoresAgree(run.scores, scores)) return "its scores differ from the CPU's";
    return run.stepMs < stepMs ? undefined : 'it is slower than the CPU';
  };
  const faults: string[] = [];
  for (const device of GPU_PROVIDERS[platform] ?? []) {
    let onGpu: T | undefined;
    const fault =
      ruledOut[device] ??
      (await open(device, limitMs)
        .then((opened) => faultOf((onGpu = opened)))
        .catch(summarise));
    if (onGpu && fault === undefined) {
      await onCpu?.dispose();
      return {
        device,
        opened: onGpu,
        reason: onCpu ? 'It is quicker than the CPU, and gives the same scores.' : 'The CPU cannot run this model.',
      };
    }
    await onGpu?.dispose();
    faults.push(`${DEVICE_NAMES[device]}: ${fault}.`);
  }
  const reason = faults.length > 0 ? `No GPU did better. ${faults.join(' ')}` : 'This platform has no GPU provider.';
  return { device: 'cpu', opened: await opening, reason };
}

export function scoresAgree(found: Float32Array, expected: Float32Array): boolean {
  const finite = expected.filter(Number.isFinite);
  const range = finite.reduce((a, b) => Math.max(a, b)) - finite.reduce((a, b) => Math.min(a, b));
  return expected.every(
    (logit, token) => found[token] === logit || Math.abs(found[token] - logit) <= TOLERANCE * range,
  );
}

/** onnxruntime's messages start with C++ paths and signatures. */
export function summarise(error: unknown): string {
  const { message } = toFailure(error);
  if (/failed to load (shared )?library/i.test(message)) {
    // Its name tells which version of CUDA is wanted.
    const absent = /(lib(?!onnxruntime)[\w.]+): cannot open/.exec(message)?.[1];
    return absent ? `${absent} is not installed` : 'its libraries are not installed';
  }
  if (/adapter/i.test(message)) return 'no usable graphics adapter was found';
  return (message.length > 160 ? `…${message.slice(-160)}` : message).replace(/[. ]+$/, '');
}
