import { family } from '../../execution/command.ts';
import { bitfieldCommands } from './bitfield.ts';
import { bitopCommand } from './bitop.ts';
import { searchCommands } from './search.ts';
import { singleBitCommands } from './single-bits.ts';

export const bitmapCommands = family('bitmap', [
  ...singleBitCommands,
  ...searchCommands,
  bitopCommand,
  ...bitfieldCommands,
]);
