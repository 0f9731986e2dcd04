import { family } from '../../execution/command.ts';
import { algebraCommands } from './algebra.ts';
import { browseCommands } from './browse.ts';
import { memberCommands } from './members.ts';

export const setCommands = family('set', [...memberCommands, ...browseCommands, ...algebraCommands]);
