import { family } from '../../execution/command.ts';
import { counterCommands } from './counters.ts';
import { getCommands } from './get.ts';
import { lcsCommand } from './lcs.ts';
import { rangeCommands } from './ranges.ts';
import { setCommands } from './set.ts';

export const stringCommands = family('string', [
  ...getCommands,
  ...setCommands,
  ...rangeCommands,
  ...counterCommands,
  lcsCommand,
]);
