import { family } from '../../execution/command.ts';
import { addCommands } from './add.ts';
import { algebraCommands } from './algebra.ts';
import { memberCommands } from './members.ts';
import { popCommands } from './pop.ts';
import { randomCommand } from './random.ts';
import { rangeCommands } from './ranges.ts';
import { removeCommands } from './remove.ts';

export const sortedSetCommands = family('sorted-set', [
  ...addCommands,
  ...memberCommands,
  randomCommand,
  ...rangeCommands,
  ...removeCommands,
  ...popCommands,
  ...algebraCommands,
]);
