import type { CommandDeclaration } from '../execution/command.ts';
import { keyCommands } from './keys/index.ts';
import { listCommands } from './lists/index.ts';
import { stringCommands } from './strings/index.ts';

/** The commands that need nothing but their context. */
export const dataCommands: readonly CommandDeclaration[] = [
  ...keyCommands,
  ...stringCommands,
  ...listCommands,
];
