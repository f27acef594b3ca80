// Apart from model.ts, so that a command which takes these options loads no model code until it needs a model.
import { type Command, Option } from 'commander';
import { type QuantisationChoice, QUANTISATIONS } from '../engines/graph-files';
import { DEVICE_NAMES, type DeviceChoice } from '../engines/local/devices';

export interface ModelOptions {
  readonly model?: string;
  /** The default is then the model for code. */
  readonly code?: boolean;
  readonly quantisation: QuantisationChoice;
  readonly device: DeviceChoice;
  readonly yes?: boolean;
  readonly verbose?: boolean;
}

export function addModelOptions(command: Command): Command {
  return command
    .optionsGroup('Model:')
    .option('--model <id|dir>', 'a Hub id or a model folder')
    .addOption(
      new Option('--quantisation <name>', 'which weights to use').choices(['auto', ...QUANTISATIONS]).default('auto'),
    )
    .addOption(
      new Option('--device <name>', 'where to run').choices(['auto', ...Object.keys(DEVICE_NAMES)]).default('auto'),
    )
    .option('-y, --yes', 'download the model without asking')
    .option('--verbose', "print the device in use and the model runtime's messages");
}
