import { torchCpu } from './torch-cpu';
import { threadsFor, torchCuda } from './torch-cuda';
import type { TorchGenerator } from './torch-generator';

/** Multiprocessors times the threads that each holds, most first. */
const GPUS: Readonly<Record<string, number>> = {
  H100: 132 * 2048,
  A100: 108 * 2048,
  'RTX 4090': 128 * 1536,
  V100: 80 * 2048,
  'RTX 3090': 82 * 1536,
  A10G: 80 * 1536,
  L4: 58 * 1536,
  T4: 40 * 1024,
};

export const DEVICE_FORMS = `cpu, cuda, cuda:MODEL (${Object.keys(GPUS).join(', ')}) or cuda:MULTIPROCESSORSxTHREADS`;

export interface TorchDevice {
  readonly label: string;
  readonly generator: TorchGenerator;
}

/** The one spelling of a device, or undefined if it is unknown. PyTorch's "cuda:0" counts GPUs and names none. */
export function canonicalDevice(text: string): string | undefined {
  const squeezed = (name: string): string => name.toLowerCase().replace(/nvidia|geforce|tesla|sxm\d?|[\s_-]/g, '');
  const device = squeezed(text).replace(/^cuda:\d{1,2}$/, 'cuda');
  if (/^(cpu|cuda|cuda:[1-9]\d{0,2}x(1024|1536|2048))$/.test(device)) return device;
  const gpu = Object.keys(GPUS).find((name) => device === `cuda:${squeezed(name)}`);
  return gpu && `cuda:${gpu}`;
}

/**
 * The generators that `device` may stand for, or all if it is absent. GPUs that give the same numbers for tensors
 * of up to `size` elements count as one.
 */
export function devicesFor(device: string | undefined, size: number): TorchDevice[] {
  const cpu = { label: 'CPU', generator: torchCpu };
  if (device === 'cpu') return [cpu];
  const gpu = device?.split(':').at(1);
  if (gpu !== undefined) {
    const threads = GPUS[gpu] ?? gpu.split('x').reduce((product, factor) => product * Number(factor), 1);
    return [{ label: `CUDA (${gpu})`, generator: torchCuda(threads) }];
  }
  const alike = new Map<number, string>();
  for (const [name, resident] of Object.entries(GPUS)) {
    const threads = threadsFor(size, resident);
    alike.set(threads, alike.has(threads) ? 'CUDA' : `CUDA (${name})`);
  }
  const gpus = [...alike].map(([threads, label]) => ({ label, generator: torchCuda(threads) }));
  return device === 'cuda' ? gpus : [cpu, ...gpus];
}
