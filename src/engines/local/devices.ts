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

export interface DeviceSearch<T> {
  readonly choice: DeviceChoice;
  /** Devices whose driver took a process down before. `auto` leaves them out. */
  readonly crashed: readonly Device[];
  /** Loads the model and confirms it with a forward pass. */
  readonly open: (device: Device) => Promise<T>;
  readonly platform?: string;
}

/** Tries one provider at a time, because onnxruntime throws on a list whose first entry fails. */
export async function openOnBestDevice<T>(search: DeviceSearch<T>): Promise<DeviceOutcome & { opened: T }> {
  const { choice, crashed, open, platform = `${process.platform}-${process.arch}` } = search;
  const failures: string[] = [];
  for (const device of choice === 'auto' ? (GPU_PROVIDERS[platform] ?? []) : choice === 'cpu' ? [] : [choice]) {
    if (choice === 'auto' && crashed.includes(device)) {
      failures.push(`${DEVICE_NAMES[device]}: it crashed earlier.`);
      continue;
    }
    try {
      const opened = await open(device);
      const reason = choice === 'auto' ? 'It is the first GPU provider that passed a test run.' : CHOSEN;
      return { device, opened, reason };
    } catch (error) {
      // A damaged file is damaged on every device.
      if (hasCode(error, 'model-corrupt')) throw error;
      failures.push(`${DEVICE_NAMES[device]}: ${summarise(error)}.`);
    }
  }
  if (choice !== 'auto' && choice !== 'cpu') {
    throw new FiligreeError(
      'device-failed',
      `The model cannot run on ${failures[0]} Set the device to "auto" or "cpu".`,
    );
  }
  const fallback = failures.length > 0 ? `No GPU worked. ${failures.join(' ')}` : 'This platform has no GPU provider.';
  return { device: 'cpu', opened: await open('cpu'), reason: choice === 'cpu' ? CHOSEN : fallback };
}

const CHOSEN = 'You chose this device.';

/** onnxruntime's messages start with C++ paths and signatures. */
export function summarise(error: unknown): string {
  const { message } = toFailure(error);
  if (/failed to load (shared )?library/i.test(message)) return 'its libraries are not installed';
  if (/adapter/i.test(message)) return 'no usable graphics adapter was found';
  return (message.length > 160 ? `…${message.slice(-160)}` : message).replace(/[. ]+$/, '');
}
