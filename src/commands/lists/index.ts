import { family } from '../../execution/command.ts';
import { moveCommands } from './move.ts';
import { popCommands } from './pop.ts';
import { pushCommands } from './push.ts';
import { rangeCommands } from './ranges.ts';
import { searchCommands } from './search.ts';

export const listCommands = family('list', [
  ...pushCommands,
  ...popCommands,
  ...moveCommands,
  ...rangeCommands,
  ...searchCommands,
]);
