import { family } from '../../execution/command.ts';
import { browseCommands } from './browse.ts';
import { counterCommands } from './counters.ts';
import { expiryCommands } from './expiry.ts';
import { getCommands } from './get.ts';
import { setCommands } from './set.ts';

export const hashCommands = family('hash', [
  ...getCommands,
  ...setCommands,
  ...counterCommands,
  ...browseCommands,
  ...expiryCommands,
]);
