import { family } from '../../execution/command.ts';
import { addCommand } from './add.ts';
import { claimCommands } from './claim.ts';
import { entryCommands } from './entries.ts';
import { groupCommand } from './groups.ts';
import { infoCommand } from './info.ts';
import { pendingCommands } from './pending.ts';
import { readCommands } from './read.ts';

export const streamCommands = family('stream', [
  addCommand,
  ...entryCommands,
  ...readCommands,
  groupCommand,
  ...pendingCommands,
  ...claimCommands,
  infoCommand,
]);
